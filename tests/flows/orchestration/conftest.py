import pytest

from tests.flows.orchestration.processes import Machine


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path / "machine")


@pytest.fixture
def expected(_run_once):
    """The JSON of the small workspace's undisturbed, direct run."""
    return _run_once[1]
