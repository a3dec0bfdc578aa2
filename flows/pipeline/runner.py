"""How a flow runs its stages and says how far it has come. The default is at once, and in silence."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Protocol, TypeVar

from flows.pipeline.threads import overlapped

Item = TypeVar("Item")
Result = TypeVar("Result")
Show = Callable[[str, int, int], None]  # the stage, the items done, and their total or 0


def silent(stage: str, done: int, total: int) -> None:
    pass


class Workers(Protocol):
    def map(self, work: Callable[[Item], Result], items: Iterable[Item], total: int) -> Iterator[Result]: ...


class Runner:
    """Runs stages in this process, and hands `map` to the workers if there are any, or else to threads."""

    def __init__(self, show: Show = silent, workers: Workers | None = None) -> None:
        self._show, self._workers, self._stage = show, workers, ""

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        self._stage = name
        self._show(name, 0, 0)
        return work()

    def map(self, work: Callable[[Item], Result], items: Iterable[Item], total: int) -> Iterator[Result]:
        """`work` takes a value and returns one, so it may run anywhere. Results come in any order."""
        results = (self._workers.map if self._workers else overlapped)(work, items, total)
        return self._counted(results, total)

    def each(self, items: Collection[Item]) -> Iterator[Item]:
        return self._counted(items, len(items))

    def _counted(self, items: Iterable[Item], total: int) -> Iterator[Item]:
        for done, item in enumerate(items, start=1):
            yield item
            self._show(self._stage, done, total)
