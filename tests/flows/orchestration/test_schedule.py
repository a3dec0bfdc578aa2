"""The deployment, served by a real process to real Prefect servers on loopback."""

import datetime as dt
import json
import signal
from contextlib import suppress

import httpx
import pytest

from tests.flows.orchestration.processes import Machine, silent_port
from tests.flows.scheduling.prices import end_prices
from tests.small_workspace import TICKERS

SCHEDULE = ("-m", "peervest", "schedule", "--json")


class Api:
    def __init__(self, url):
        self.url = url

    def post(self, path, **body):
        return httpx.post(self.url + path, json=body, timeout=60, trust_env=False).raise_for_status().json()

    def get(self, path):
        return httpx.get(self.url + path, timeout=60, trust_env=False).raise_for_status()

    def answers(self):
        with suppress(httpx.HTTPError):
            return self.get("/health")

    def runs(self, *states):
        return [run for run in self.post("/flow_runs/filter") if run["state_name"] in states]

    def artifacts(self):
        """The latest of each key."""
        return {one["key"]: one["data"] for one in self.post("/artifacts/latest/filter")}


@pytest.fixture
def team_server(tmp_path):
    with silent_port() as port:
        api = Api(f"http://127.0.0.1:{port}/api")
    start = ("-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui")
    settings = {
        "DO_NOT_TRACK": "1",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    }
    with Machine(tmp_path / "server").python(*start, cwd=tmp_path, **settings) as server:
        server.until(api.answers)
        yield api


def served(process):
    def described():
        with suppress(json.JSONDecodeError):
            return process.json

    return process.until(described)


def test_on_a_teams_server_it_waits_for_the_closes_and_a_late_run_keeps_its_date(
    workspace, machine, team_server, expected
):
    api = team_server
    end_prices(workspace, TICKERS, "2025-07-01")
    end_prices(workspace, ["ACME"], "2025-06-30")
    flags = ("--since", "2025-02-14", "--retries", 1, "--retry-minutes", 60)
    with machine.python(*SCHEDULE, *flags, cwd=workspace.root, PREFECT_API_URL=api.url) as process:
        schedule = served(process)
        assert (schedule["server"], schedule["temporary_server"]) == (api.url, False)

        # At start-up the first quarter is caught up. The second lacks one close, so it waits.
        (waiting,) = process.until(lambda: api.runs("AwaitingRetry"))
        assert "ACME ends on 2025-06-27" in waiting["state"]["message"]
        assert "complete" in api.artifacts()["quarter-end-2025-03-31"]
        assert workspace.command("lineage", "G1").status == 0  # the warehouse is free meanwhile

        # Its hour passes with no close: that was its last try.
        now = {"type": "SCHEDULED", "state_details": {"scheduled_time": dt.datetime.now(dt.UTC).isoformat()}}
        api.post(f"/flow_runs/{waiting['id']}/set_state", state=now, force=True)
        process.until(lambda: api.runs("Failed"))
        assert "FAILED" in api.artifacts()["quarter-end-2025-06-30"]

        # The run planned for 22:00 on 30 June in New York, long overdue.
        end_prices(workspace, ["ACME"], "2025-07-01")
        late = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2025-07-01T02:00:00Z"}}
        api.post(f"/deployments/{schedule['deployment_id']}/create_flow_run", state=late)
        process.until(lambda: api.runs("Completed"))
        assert set(api.artifacts()) == {"quarter-end-2025-03-31", "quarter-end-2025-06-30"}
        assert f"{expected['total']['period_expense']:,.2f}" in api.artifacts()["quarter-end-2025-06-30"]

        process.popen.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    assert "Traceback" not in process.err
    assert process.json == schedule
    assert not workspace.run()["closed"]
    assert not machine.leftovers


def test_with_no_server_its_own_plans_the_runs_and_goes_at_ctrl_c(workspace, machine):
    workspace.edit("grants.csv", "G1,Holder One,psu,2025-02-14", "G1,Holder One,late,2025-02-14")
    workspace.write("awards/late.toml", workspace.read("awards/psu.toml").replace("P4", "UNKNOWN"))
    with machine.python(*SCHEDULE, "--since", "2025-02-14", cwd=workspace.root) as process:
        schedule = served(process)
        api = Api(schedule["server"])
        (failed,) = process.until(lambda: api.runs("Failed"))
        assert "2025-03-31: INCOMPLETE" in failed["state"]["message"]
        assert "UNKNOWN" in api.artifacts()["quarter-end-2025-03-31"]

        planned = process.until(lambda: api.runs("Scheduled"))
        first = min(dt.datetime.fromisoformat(run["expected_start_time"]) for run in planned)
        assert first == dt.datetime.fromisoformat(schedule["next"][0]["runs_at"])
        assert "<html" in Api(api.url.removesuffix("/api")).get("/v2/").text
        assert process.addresses() == {"127.0.0.1"}

        process.interrupt()
        assert process.wait(60) == 0
        assert not process.family()
    assert "Traceback" not in process.err
    assert not machine.leftovers
