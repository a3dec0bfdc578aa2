"""Any piece of the pipeline as a Prefect flow, with a task for each stage."""

import datetime as dt
from collections.abc import Callable
from typing import TypeVar

from flows.orchestration.server import prefect_server
from flows.pipeline.runner import Result, Runner

Outcome = TypeVar("Outcome")


class PrefectRunner(Runner):
    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        from prefect import task
        from prefect.cache_policies import NO_CACHE

        # The warehouse is the cache, and the result stays here, where Prefect need not walk through it.
        results: list[Result] = []

        @task(name=name, cache_policy=NO_CACHE, persist_result=False)
        def stage() -> None:
            results.append(Runner.stage(self, name, work))

        stage()
        return results[0]


def as_flow(
    name: str, as_of: dt.date, work: Callable[[], Outcome], summary: Callable[[Outcome], tuple[str, bool]]
) -> Outcome:
    """Run `work` as a flow. `summary` gives the Markdown of its artifact, and whether the flow succeeded."""
    outcomes: list[Outcome] = []
    with prefect_server():
        from prefect import flow
        from prefect.artifacts import create_markdown_artifact
        from prefect.states import Completed, Failed, State

        @flow(name=name, flow_run_name=f"{name} {as_of}", persist_result=False)
        def run() -> State[None]:
            outcomes.append(work())
            text, succeeded = summary(outcomes[0])
            create_markdown_artifact(text, key=f"{name}-{as_of}")
            return Completed() if succeeded else Failed(message="Incomplete: see the artifact.")

        state = run(return_state=True)
        if not outcomes:
            state.result()  # raises what the work raised
    return outcomes[0]
