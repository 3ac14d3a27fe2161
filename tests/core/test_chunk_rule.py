"""How many rows are taken at once."""

import pytest

from equicea._core.chunks import FITS_IN_CACHE, rows_per_chunk


@pytest.mark.parametrize(("numbers", "arrays"), [(1, 1), (15, 4), (1_000, 8), (77_777, 2)])
def test_a_chunk_is_the_largest_that_fits(numbers, arrays):
    rows = rows_per_chunk(numbers, arrays=arrays)
    assert rows * numbers * arrays <= FITS_IN_CACHE < (rows + 1) * numbers * arrays


def test_a_chunk_has_at_least_one_row_and_no_more_than_there_are():
    assert rows_per_chunk(10 * FITS_IN_CACHE) == 1
    assert rows_per_chunk(3, rows=200) == rows_per_chunk(0, rows=200) == 200
