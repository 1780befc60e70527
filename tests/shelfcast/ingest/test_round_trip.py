"""Any table, written in any dialect, reads back the same; and any damage gives a message, never a crash."""

import csv
import gzip
import io
from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from shelfcast.errors import InputError
from tests.shelfcast.ingest.samples import CLEAN, CLEAN_ROWS, cells, read

IDS = ["0017", "17", "NA", "null", "1e5", "a,b", 'pizza 12"', "x;y", "crème", "<b>", "=1+1", "2026-01-05", "1.50"]
HEADERS = [
    ["date", "store", "sku", "units", "price"],
    ["WEEK ENDING", "Store ID", "Product Code", "Qty", "Unit Price"],
    ["Datum", "Filiale", "Artikel", "Menge", "Preis (EUR)"],
]
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%d %b %Y",
    "%B %d, %Y",
    "%Y%m%d",
    "%Y-%m-%d 00:00:00",
    "serial",
]
SEPARATORS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]


@st.composite
def tables(draw):
    first = draw(st.dates(date(1995, 1, 1), date(2040, 1, 1)))
    series = draw(st.lists(st.tuples(st.sampled_from(IDS), st.sampled_from(IDS)), min_size=1, max_size=3, unique=True))
    cents = draw(st.integers(10, 500_000))
    # Four successive weeks always hold a day past the 12th, which settles the order of day and month.
    return [
        (first + timedelta(weeks=week), store, sku, draw(st.integers(1, 2_000_000)), (cents + week) / 100)
        for sku, store in sorted(series)
        for week in range(4)
    ]


@st.composite
def dialects(draw):
    def pick(*options):
        return draw(st.sampled_from(options))

    header, form, (decimal, thousands) = pick(*HEADERS), pick(*DATES), pick(*SEPARATORS)
    money, order = pick("{}", "${}", "{} €"), draw(st.permutations(range(5)))
    style = {
        "delimiter": pick(*",;\t|"),
        "lineterminator": pick("\n", "\r\n", "\r"),
        "quoting": pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    }
    title, footer = pick([], [["Sales report"], []]), pick([], [[]], [["Total"]])
    encoding, pack = pick("utf-8", "utf-8-sig", "utf-16", "cp1252"), pick(bytes, gzip.compress)

    def write(table):
        marks, rows = str.maketrans({".": decimal, ",": thousands}), [header]
        for day, store, sku, units, price in table:
            when = (day - date(1899, 12, 30)).days if form == "serial" else day.strftime(form)
            rows.append(
                [when, store, sku, f"{units:,}".translate(marks), money.format(f"{price:,.2f}".translate(marks))]
            )
        text = io.StringIO(newline="")
        csv.writer(text, **style).writerows(title + [[row[at] for at in order] for row in rows] + footer)
        return pack(text.getvalue().encode(encoding))

    return write


@settings(max_examples=40)
@given(tables(), dialects())
def test_a_table_survives_any_dialect(tmp_path_factory, table, write):
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(write(table))
    assert cells(read(path)) == [(day.isoformat(), *rest) for day, *rest in table]


@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.integers(0, 21 * 24 - 1), st.sampled_from("ab"), st.integers(-3, 6).filter(bool)), min_size=1)
)
def test_till_lines_add_up_as_a_plain_loop_does(lines):
    start, expected = pd.Timestamp("2026-01-05"), {}
    for hour, sku, units in lines:
        key = sku, str((start + pd.Timedelta(weeks=hour // 168)).date())
        expected[key] = expected.get(key, 0) + units
    frame = pd.DataFrame(
        [(start + pd.Timedelta(hours=hour), *rest) for hour, *rest in lines], columns=["date", "sku", "units"]
    )
    sales = read(frame, grain="lines", part_weeks="keep")
    assert cells(sales, "sku", "date", "units") == [(*key, max(units, 0)) for key, units in sorted(expected.items())]


@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.integers(0, len(CLEAN)), st.sampled_from([*b',"\n;\0\xff-:e9 ']), st.booleans()), max_size=4)
)
@example([])
def test_damage_gives_a_sound_table_or_a_message(tmp_path_factory, edits):
    data = bytearray(CLEAN.encode())
    for at, byte, overwrite in edits:
        data[at : at + overwrite] = [byte]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(data)
    try:
        sales = read(path)
    except InputError as error:
        assert data != CLEAN.encode()
        assert "damaged.csv" in str(error)
        return
    assert not sales.weekly.duplicated(["date", "store", "sku"]).any()
    assert not (sales.weekly["units"] < 0).any()
    lines, clean = bytes(data).split(b"\n"), CLEAN.encode().split(b"\n")
    if lines[0] == clean[0] and not sales.warnings:
        assert {row for row, line in zip(CLEAN_ROWS, clean[1:], strict=False) if line in lines} <= set(cells(sales))


@pytest.mark.parametrize(
    ("sound", "damaged", "outcome"),
    [
        (",15,", ",159,", 159),
        (",15,", ", 15 ,", 15),
        (",15,", ",15\0,", 15),
        (",15,", ",,", None),
        (",15,", ",1e,", "row 3: '1e' is not a number"),
        (",15,", ",1,5,", "row 3 has more cells"),
        (",15,", ',"15,', "row 3 opens a quote"),
        ("01-12,007", "91-12,007", "row 3: '2026-91-12' is not a date"),
    ],
)
def test_damage_to_one_cell_is_read_or_refused_by_its_row(file, sound, damaged, outcome):
    path = file(CLEAN.replace(sound, damaged))
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=outcome):
            read(path)
    else:
        assert cells(read(path), "units") == [1200, outcome, 9, 3, 4, 31]
