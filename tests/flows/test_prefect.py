"""The flow in a real process, with Prefect's temporary server."""

import json
import os
import socket
import subprocess
import sys


def run_flow(workspace, home, **environment):
    ours = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    command = [sys.executable, "-m", "peervest", "run", "--as-of", "2025-06-30", "--json"]
    environment = ours | {"HOME": str(home), "TMPDIR": str(home)} | environment
    return subprocess.run(
        command, cwd=workspace.root, env=environment, capture_output=True, text=True, timeout=300
    )


def test_the_flow_is_the_direct_run_and_leaves_no_noise_and_no_files(after_run, tmp_path_factory):
    (after_run.root / "warehouse.duckdb").unlink()
    home = tmp_path_factory.mktemp("home")
    done = run_flow(after_run, home)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) | {"reports": ""} == after_run.first | {"reports": ""}
    assert not list(home.iterdir())


def test_a_configured_server_that_does_not_answer_is_named(workspace, tmp_path):
    with socket.socket() as silent:  # ours, and not listening
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/api"
        done = run_flow(workspace, tmp_path, PREFECT_API_URL=url)
    assert done.returncode == 2
    assert url in done.stderr
    assert "Traceback" not in done.stderr
