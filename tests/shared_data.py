"""Reference cases and real market data, which stand beside the repository and are not part of it."""

from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parent.parent
SHARED = REPOSITORY.parent / "shared"

needs_shared = pytest.mark.skipif(
    not (SHARED / "data").is_dir(), reason="../shared (reference cases and licensed market data) is absent"
)
