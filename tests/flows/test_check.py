import pytest
from typer.testing import CliRunner

import shelfcast
from flows.cli import app
from shelfcast.errors import InputError

EXPORT = """\
Weekly sales
Woche;Artikel;Menge;Umsatz;Kunde
05.01.2026;=1+1;1.200;2.988,00 €;Ada Quill
19.01.2026;=1+1;15;29,85 €;Ada Quill
Summe;;1.215;3.017,85 €;
"""


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sales.csv").write_text(EXPORT, encoding="utf-8")
    return lambda *arguments: CliRunner().invoke(app, ["check", *arguments])


def test_it_shows_the_columns_and_accounts_for_every_row(check, tmp_path):
    shown = " ".join(check("sales.csv", "--set-aside", "aside.csv").stdout.split())
    assert "Umsatz -> revenue number, decimal comma, in €" in shown
    assert "Not read: Kunde 3 rows: 2 used, 0 merged into those, 1 set aside 1 totals row" in shown
    assert "Quill" not in shown
    assert (tmp_path / "aside.csv").read_text().splitlines()[1].startswith("sales.csv,5,totals row,Summe")


def test_table_prints_only_csv_that_reads_back_the_same(check, tmp_path):
    table = check("sales.csv", "--table").stdout
    assert table.splitlines()[1:] == ["2026-01-05,all,'=1+1,1200,2.49,,,,,,", "2026-01-19,all,'=1+1,15,1.99,,,,,,"]
    (tmp_path / "again.csv").write_text(table, encoding="utf-8")
    again = check("again.csv", "--table")
    assert (again.stdout, again.stderr) == (table, check("sales.csv", "--table").stderr)


def test_the_settings_name_the_sales_and_the_rules(check, tmp_path):
    settings = '[files]\nsales = "sales.csv"\n[sales]\nlast_date = 2026-01-11\n'
    (tmp_path / "shelfcast.toml").write_text(settings, encoding="utf-16")
    assert len(check("--table").stdout.splitlines()) == 2


def test_a_sample_shorter_than_a_week_still_shows_its_columns(check, tmp_path):
    (tmp_path / "short.csv").write_text("day,item,qty\n2026-01-05,a,1\n2026-01-06,a,1\n")
    result = check("short.csv")
    assert "qty   ->  units" in result.stdout
    assert isinstance(result.exception, InputError)


def test_the_sales_are_never_overwritten(check, tmp_path):
    assert "one of the sales files" in str(check("sales.csv", "--set-aside", "sales.csv").exception)
    assert (tmp_path / "sales.csv").read_text(encoding="utf-8") == EXPORT


def test_it_reads_the_stored_history_beneath_the_inbox_and_stores_nothing(check, tmp_path):
    (tmp_path / "shelfcast.toml").write_text('[files]\ninbox = "inbox"\n[runs]\nsettle_seconds = 0\n')
    (tmp_path / "inbox").mkdir()
    export = tmp_path / "inbox" / "export.csv"
    export.write_text("week,sku,units\n19/01/2026,tea,4\n26/01/2026,tea,5\n")
    shelfcast.run(out="outputs")
    export.write_text("week,sku,units\n02/03/2026,tea,6\n")
    rows = [line.split(",") for line in check("--table").stdout.splitlines()[1:]]
    assert [(row[0], row[3]) for row in rows] == [("2026-01-19", "4"), ("2026-01-26", "5"), ("2026-03-02", "6")]
    assert len(list((tmp_path / "outputs" / "history").iterdir())) == 1
