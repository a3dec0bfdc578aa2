import shutil

import pytest
from hypothesis import settings

from tests.small_workspace import SmallWorkspace

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def workspace(tmp_path):
    """A small workspace that has not been run."""
    return SmallWorkspace(tmp_path / "workspace")


@pytest.fixture(scope="session")
def _run_once(tmp_path_factory):
    workspace = SmallWorkspace(tmp_path_factory.mktemp("run"))
    return workspace, workspace.run()


@pytest.fixture
def after_run(_run_once, workspace):
    """A private copy of the small workspace after its run of 2025-06-30, whose JSON is `.first`."""
    shutil.copytree(_run_once[0].root, workspace.root, dirs_exist_ok=True)
    workspace.first = _run_once[1]
    return workspace
