"""The folder of files that each run leaves for people to read."""

import shutil
import tempfile
from pathlib import Path

from reporting.csv_files import csv_files
from reporting.stored_run import StoredRun


def write_reports(run: StoredRun, folder: Path) -> None:
    """Written aside and moved into place, so that a crash leaves no half-written file."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder.parent) as scratch:
        draft = Path(scratch) / folder.name
        draft.mkdir()
        for name, text in csv_files(run.ledger).items():
            (draft / name).write_text(text, encoding="utf-8", newline="")
        if not folder.exists():
            draft.rename(folder)
            return
        for file in draft.iterdir():  # one by one, which spares whatever the user keeps beside them
            shutil.move(file, folder / file.name)
