"""Stopping on request, in such a way that everything is put away."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType


def stoppable() -> AbstractContextManager[None]:
    """A service manager's request to stop is taken like Ctrl-C."""
    return _handling(signal.SIGTERM, signal.default_int_handler)


@contextmanager
def starting_children() -> Iterator[None]:
    """Ctrl-C waits for the block's end, and never reaches processes started in it: we stop those."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start would unblock the signal
    pressed = []
    with _handling(signal.SIGINT, lambda number, frame: pressed.append(number)):
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if pressed:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def _handling(number: int, handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # only that one may handle signals
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)
