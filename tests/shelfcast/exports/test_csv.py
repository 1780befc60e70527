import io

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from shelfcast.exports.csv import unguarded, write_csv


def written(frame):
    stream = io.StringIO()
    write_csv(frame, stream)
    return stream.getvalue()


def test_formulas_stay_text_and_numbers_stay_numbers():
    frame = pd.DataFrame({"sku": ["=1+1", "@x", "-5", "0017", None], "units": [-1.5, 2, 3, 4, None]})
    assert written(frame) == "sku,units\n'=1+1,-1.5\n'@x,2\n-5,3\n0017,4\n,\n"


@given(st.text("'=+-@\t\r\n\",1a", min_size=1, max_size=5))
def test_any_text_comes_back_as_it_was(text):
    table = pd.read_csv(io.StringIO(written(pd.DataFrame({"sku": [text], "n": 1}))), dtype="str", keep_default_na=False)
    assert unguarded(table["sku"]).tolist() == [text]


@given(st.lists(st.one_of(st.floats(), st.floats(-1e9, 1e9).map(lambda number: round(number, 4))), max_size=8))
def test_every_kind_of_column_is_written_as_pandas_would(numbers):
    place = pd.Series(range(len(numbers)), dtype="int64")
    frame = pd.DataFrame(
        {
            "number": pd.Series(numbers, dtype=float),
            "whole": place.astype("Int64").mask(place == 2),
            "flag": place > 1,
            "date": (pd.Timestamp("2026-01-05") + pd.to_timedelta(place, "D")).mask(place == 1),
            "mixed, loosely": place.map({0: 1.5, 1: None, 2: 'a "b"'}).astype(object),
        }
    )
    assert written(frame) == frame.to_csv(index=False, float_format="%.12g", lineterminator="\n")
