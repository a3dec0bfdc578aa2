import pytest

from valuation.settings import ValuationSettings
from warehouse.store.batches import Batches
from warehouse.store.record import Record
from warehouse.store.records import scratch_store


def test_the_first_result_is_stored_at_once_and_the_rest_despite_an_interruption():
    first, *rest = (Record.of("method", ValuationSettings(seed=seed)) for seed in range(3))
    with scratch_store() as store:
        with pytest.raises(KeyboardInterrupt), Batches(store) as batches:
            batches.put(first)
            assert store.has(first.id)
            batches.put(*rest)
            raise KeyboardInterrupt
        assert all(store.has(record.id) for record in rest)
