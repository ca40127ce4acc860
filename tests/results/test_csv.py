import csv
import io

from hypothesis import example, given
from hypothesis import strategies as st

from mmassoc.results.output import csv_text


@example("a\r=1+1")
@example("\n=1+1")
@given(st.text(' \r\n\t",=+-@a', min_size=1))
def test_any_text_stays_one_cell_that_is_no_formula(name):
    written = csv_text([{"name": name, "cost": -1.5}])
    [header, [cell, cost]] = csv.reader(io.StringIO(written, newline=""))
    assert (header, cost) == (["name", "cost"], "-1.5")
    assert cell in (name, f"'{name}")
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
