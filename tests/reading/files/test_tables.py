from datetime import UTC, datetime

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from laneplan.models.errors import InputError
from laneplan.tasks.reading.files.tables import parse_tables, read_table
from support.feeds import saved

COLUMNS = {"street": ["street name", "Straße"], "cost": ["price"]}


def column(values, separator=","):
    text = f"street{separator}cost\n" + "".join(f'x{separator}"{value}"\n' for value in values)
    return parse_tables(text.encode(), "costs.csv", COLUMNS)[0]


def times(values, timezone, date_order=None):
    table = column(values)
    return table.in_utc(table.clock_times("cost", date_order), timezone)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("street,cost\nElm,1200.5\nOak,7\n", [2, 3]),
        ('Costs of "2024\n\nSTRASSE;Note;Price (€)\nElm;;1.200,50 €\n;;\n\n Oak ;x;7', [4, 7]),
        ("sep=|\r\nprice|street_name\r\n$1,200.50|Elm\r\n7|Oak\r\n", [3, 4]),
        ('street\tnote\tcost\nElm\t"two\nlines"\t1 200,5\nOak\t5" kerb\t7\n', [2, 4]),
        ('"street\nname", "cost"\n"Elm", "1,200.5"\n"Oak", "7"\n', [3, 4]),
        ("street,cost\nElm,1200.5,\nstreet,cost\nOak,7,\n", [2, 4]),
    ],
)
def test_a_table_is_found_however_it_was_saved_and_rows_know_their_line(tmp_path, text, lines):
    table = read_table(saved(tmp_path, text), COLUMNS, required=["street", "cost"])
    assert table.frame["street"].to_list() == ["Elm", "Oak"]
    assert table.numbers("cost").to_list() == [1200.5, 7]
    assert table.frame["line"].to_list() == lines


def test_names_that_look_the_same_are_the_same(tmp_path):
    table = read_table(saved(tmp_path, "street\nRue\u00a0Me\u0301ral\n"), COLUMNS)
    assert table.frame["street"].to_list() == ["Rue Méral"]


def test_a_single_column_keeps_its_commas(tmp_path):
    assert read_table(saved(tmp_path, "street\nElm, north\n"), COLUMNS).frame["street"].to_list() == ["Elm, north"]


def test_a_workbook_is_read_below_its_title_and_beside_its_notes(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "costs.xlsx") as book:
        book.add_worksheet("Notes").write(0, 0, "Prices of 2024")
        sheet = book.add_worksheet("Costs")
        sheet.write(1, 1, "Costs")
        for row, cells in enumerate([("Price", "Owner", "Street"), (1.234, "city", "Elm"), ("tbc", "", "Oak")], 3):
            sheet.write_row(row, 1, cells)
    table = read_table(tmp_path / "costs.xlsx", COLUMNS, ["cost"])
    assert table.numbers("cost", strict=False).to_list() == [1.234, None]
    with pytest.raises(InputError, match='sheet Costs, row 6: "tbc" in Price is not a number'):
        table.numbers("cost")


def test_a_workbook_with_a_cell_in_the_far_corner_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "costs.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "cost")
        sheet.write(1_000_000, 16_000, 1)
    with pytest.raises(InputError, match="spans more than"):
        read_table(tmp_path / "costs.xlsx", COLUMNS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("street,amount\nElm,5\n", "line 1: no column holds cost.*price"),
        ("cost,Cost\n1,2\n", "two columns are headed cost"),
        ("street,cost\nElm,5\nOak,7,5\n", "line 3: the row's fields do not fit"),
        ('street,cost\n"Elm,5\nOak,7\n', "line 2: a quotation mark is opened"),
        ("<!DOCTYPE html><html>502</html>", "web page"),
        ("\n", "empty"),
        ("PK\x03\x04 and no more", "damaged"),
    ],
)
def test_a_broken_table_names_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, text), COLUMNS, ["cost"])


@pytest.mark.parametrize(
    ("values", "separator", "numbers"),
    [
        (["1,234", "12"], ",", [1234, 12]),
        (["1,234", "0,5"], ",", [1.234, 0.5]),
        (["1,234", "12"], ";", [1.234, 12]),
        (["1.234", "1.234.567"], ",", [1234, 1234567]),
        (["(5)", "−2", "CHF 1'000.50", "120,- kr", "1e3", "１２"], ",", [-5, -2, 1000.5, 120, 1000, 12]),
        (["inf", "NaN", "1,2,3", "5 km", "$"], ",", [None] * 5),
    ],
)
def test_numbers_are_read_as_their_column_writes_them(values, separator, numbers):
    assert column(values, separator).numbers("cost", strict=False).to_list() == numbers


def test_a_number_that_could_be_a_thousand_times_more_is_not_guessed():
    table = column(["12", "1.234"], ";")
    with pytest.raises(InputError, match=r"line 3: in cost, 1\.234 may mean 1234 or about 1"):
        table.numbers("cost")
    assert table.numbers("cost", kind="count").to_list() == [12, 1234]
    assert table.numbers("cost", kind="degrees").to_list() == [12, 1.234]


@settings(max_examples=40)
@given(st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=5), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_amount_of_money_survives_any_locale(cents, marks):
    written = [f"{amount / 100:,.2f}".translate(str.maketrans(",.", marks)) for amount in cents]
    assert column(written, ";").numbers("cost").to_list() == [amount / 100 for amount in cents]


@pytest.mark.parametrize(
    "text",
    [
        *("2024-06-13T15:05:00Z", "2024-06-13 17:05:00+02", "2024-06-13T11:05:00.000-0400", "2024-06-13 15:05:00 UTC"),
        *("2024-06-13 17:05", "2024/6/13 17:05:00", "13.06.2024 17.05", "13/06/24 17:05", "6/13/2024 5:05 PM"),
        *("Thu, 13 Jun 2024 15:05:00 GMT", "June 13th, 2024 at 5:05 p.m.", "13. Juni 2024, 17:05", "20240613T150500Z"),
        *("1718291100", "1718291100000", "1,718,291,100", "45456.711805556"),
    ],
)
def test_every_spelling_of_a_time_gives_the_same_moment(text):
    assert times([text], "Europe/Oslo").to_list() == [datetime(2024, 6, 13, 15, 5, tzinfo=UTC)]


@pytest.mark.parametrize("text", ["2024-02-30", "2024-06-13 25:00", "1.7E+12", "0", "1970-01-01T00:00:00Z", "soon"])
def test_what_is_no_time_is_null(text):
    assert times(["2024-06-13 17:05:00", text], "UTC").is_null().to_list() == [False, True]


def test_day_and_month_follow_the_column_or_the_setting_and_are_never_guessed():
    assert times(["01/02/2024", "13/02/2024"], "UTC").dt.month().to_list() == [2, 2]
    assert times(["01/02/2024", "01/13/2024"], "UTC").dt.month().to_list() == [1, 1]
    assert times(["01/02/2024"], "UTC", date_order="day-first").dt.month().to_list() == [2]
    with pytest.raises(InputError, match="line 3: the date 01/02/2024 may have its day or its month first"):
        times(["01/01/2024", "01/02/2024"], "UTC")
    with pytest.raises(InputError, match="another order"):
        times(["13/02/2024", "02/14/2024"], "UTC")


@pytest.mark.parametrize("cell", ["Elm\u00a0", "\u200bElm", "Elm\t", "Elm "])
def test_blanks_of_any_kind_are_trimmed_from_either_end(tmp_path, cell):
    table = read_table(saved(tmp_path, f'street,cost\nOak,5\n{cell},""\n'), {"street": (), "cost": ()})
    assert table.frame.select("street", "cost").rows() == [("Oak", "5"), ("Elm", None)]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.datetimes(datetime(1995, 1, 1), datetime(2090, 1, 1)),
            st.sampled_from(["seconds", "milliseconds", "microseconds"]),
            st.sampled_from(["", "Z", "+00", "+02:00", "-0530"]),
        ),
        min_size=1,
        max_size=6,
    )
)
def test_iso_times_are_read_as_python_reads_them_whichever_layout_comes_first(parts):
    written = [time.isoformat(timespec=precision) + zone for time, precision, zone in parts]
    expected = [time.replace(tzinfo=time.tzinfo or UTC) for time in map(datetime.fromisoformat, written)]
    assert times(written, "UTC").to_list() == expected
