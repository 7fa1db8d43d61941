"""Far-off cells in workbooks."""

import pytest

from intgarch_bayes.errors import DataWarning
from tests.data.files.helpers import assert_same, bars, rows_of, workbook


@pytest.mark.parametrize("sheet", ["Data", "Sheet"])
def test_a_far_cell_that_is_only_formatted(load, sheet):
    def change(book):
        book[sheet]["XFD1048576"].number_format = "0.00"

    assert_same(load(workbook(change, Data=rows_of(bars()))), bars())


def test_a_far_filled_cell_on_another_sheet(load):
    data = workbook(Data=rows_of(bars()), Notes=[["x"], *[[]] * 4000, {"XFD": 1}])
    assert_same(load(data, sheet="Data"), bars())
    with pytest.warns(DataWarning, match="'Notes'.*size limit"):
        assert_same(load(data), bars())
