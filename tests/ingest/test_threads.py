"""Reading ahead changes neither the order of the blocks nor the place of an error."""

from threading import Event

import pytest

from qxdb.ingest.threads import ahead


def test_next_item_is_made_while_the_last_is_in_use():
    second_begun = Event()

    def items():
        yield 0
        second_begun.set()
        yield 1

    given = ahead(items())
    assert next(given) == 0
    assert second_begun.wait(60)
    assert list(given) == [1]


def test_error_comes_after_the_items_before_it():
    given = ahead(map(int, ["1", "2", "x", "4"]))
    assert [next(given), next(given)] == [1, 2]
    with pytest.raises(ValueError, match="'x'"):
        next(given)
