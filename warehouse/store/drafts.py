"""Temporary folders that do not pile up when processes are killed."""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PREFIX = ".peervest-draft-"


@contextmanager
def draft_folder(parent: Path | None = None) -> Iterator[Path]:
    """A folder that lasts as long as the block, by default among the system's temporary files."""
    sweep(parent or Path(tempfile.gettempdir()))
    with ExitStack() as held:
        while True:  # a rival's sweep can take a folder in the instant before it is locked
            folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
            with suppress(FileNotFoundError, BlockingIOError):
                held.enter_context(_lock(folder))
                if folder.exists():
                    break
        held.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder


def folder_until_exit() -> Path:
    held = ExitStack()
    atexit.register(held.close)
    return held.enter_context(draft_folder())


def sweep(parent: Path) -> None:
    """Remove the drafts whose process is gone, which is when the system frees their lock."""
    for folder in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError), _lock(folder) as locked:
            if locked:
                shutil.rmtree(folder)


@contextmanager
def _lock(folder: Path) -> Iterator[bool]:
    """False where the file system has no such locks. Raises `BlockingIOError` if another process has it."""
    if sys.platform == "win32":
        yield False
        return
    import fcntl

    with ExitStack() as opened:
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        opened.callback(os.close, handle)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            locked = True
        except BlockingIOError:
            raise
        except OSError:
            locked = False
        yield locked
