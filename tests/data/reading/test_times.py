import datetime

import numpy as np
import pandas as pd
import pytest

from proged_widgets import Dataset, InputError, discover, fit


def table(cells, name="when"):
    return f"y;{name}\n" + "".join(f"{2**row};{cell}\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "expected", "said"),
    [
        ("2024-02-27|2024-03-01|2024-03-10", [0, 3, 12], "days since 2024-02-27."),
        ("2024/2/27|2024/3/1|2024/3/10", [0, 3, 12], "days since 2024-02-27."),
        ("20240227|20240301|20240310", [0, 3, 12], "days since 2024-02-27."),
        ("27/02/2024|01/03/2024|10/03/2024", [0, 3, 12], "with the day first"),
        ("2/27/24|3/1/24|3/10/24", [0, 3, 12], "with the month first"),
        ("13.2.2024|16.2.2024|1.3.2024", [0, 3, 17], "since 2024-02-13, with the day first"),
        ("15-Jan-60|15-Jan-64|15-Jan-72", [0, 4, 12], "years since 1960-01-15"),
        ("Nov-23|Dec-23|Feb-24", [0, 30, 92], "days since 2023-11-01"),
        ("08:00|20:00|08:00|20:00", [0, 12, 24, 36], "hours since 08:00"),
        ("11:30|12:30|1:00", [0, 60, 90], "minutes since 11:30"),
        ("23:40|00:00|23:45|00:05", [0, 20, 5, 25], "minutes since 23:40"),
        ("27-Feb-24|1st March 2024|Sun, Mar 10, 2024", [0, 3, 12], "days since 2024-02-27."),
        ("27. Februar 2024|1. März 2024|10 mars 2024", [0, 3, 12], "days since 2024-02-27."),
        ("2023-11|2023-12|2024-02", [0, 30, 92], "days since 2023-11-01"),
        ("2023Q1|2023Q2|2023Q3", [0, 90, 181], "days since 2023-01-01"),
        ("1600-01-01|1604-01-01|1612-01-01", [0, 4, 12], "years since 1600-01-01"),
        (
            "2024-05-01T10:00|2024-05-01 12:30|2024-05-01 16:00",
            [0, 2.5, 6],
            "hours since 2024-05-01 10",
        ),
        (
            "2024-05-01T00:00:01.25Z|2024-05-01T00:00:01.5Z|2024-05-01T00:00:02Z",
            [0, 0.25, 0.75],
            "UTC",
        ),
        (
            "2023-10-29 01:00+02:00|2023-10-29 02:00+01:00|2023-10-29 05:00+01:00",
            [0, 2, 5],
            "hours since 2023-10-29 01:00:00 UTC+2",
        ),
        ("01/02/2024 10:00|01/02/2024 10:05|01/02/2024 10:20", [0, 5, 20], "minutes since"),
        ("23:50|23:58|00:10", [0, 8, 20], "minutes since 23:50:00"),
        ("00:10:00|23:58:00|23:50:00", [20, 8, 0], "minutes since 23:50:00"),
        ("11:30 PM|12:30 AM|5:00 a.m.", [0, 1, 5.5], "hours since 23:30:00"),
        ("20240501T100000Z|20240501T1030Z|20240501T130000+0200", [0, 30, 60], "10:00:00 UTC."),
        ("20240501_100000|20240501T100001.5|20240501 10:00:09", [0, 1.5, 9], "05-01 10:00:00."),
        ("2024-05-01T10Z|20240501T11Z|2024-05-01T18+02", [0, 1, 6], "10:00:00 UTC."),
        ("202405012330|202405020000|202405020100", [0, 30, 90], "since 2024-05-01 23:30:00."),
        ("20240501235959|20240502000000|20240502000009", [0, 1, 10], "seconds since 2024-05-01"),
        ("01:30:00+02:00|02:30:00+02:00|02:00:00+01:00", [0, 60, 90], "since 01:30:00 UTC+2."),
        ("10:00+02:00|09:00Z|05:30-05:00", [0, 60, 150], "minutes since 10:00:00 UTC+2."),
        ("00:10-0500|00:20-0500|00:40-0500", [0, 10, 30], "minutes since 00:10:00 UTC-5."),
        ("23:30 CET|23:00 UTC|05:30 UTC+5:30", [0, 30, 90], "since 23:30:00 UTC+1."),
        ("2024-05-01 10:00+02:00|2024-05-01 11:00|2024-05-01 10:00Z", [0, 60, 120], "UTC+2."),
        ("22:00:00|1900-01-01 01:00:00|1900-01-02 20:00:00", [0, 3, 46], "hours since 22:00:00."),
        ("22:00|1/1/1900 1:00|1/2/1900 20:00", [0, 3, 46], "hours since 22:00:00"),
        ("2024-05-01 22:00|23:00|01:00|2024-05-03 02:00", [0, 1, 3, 28], "since 2024-05-01 22"),
        ("22:00|23:00|2024-05-02 00:00|04:00", [0, 1, 2, 6], "hours since 2024-05-01 22"),
        ("06:00|19:00|20:00", [0, 13, 14], "hours since 06:00:00"),
    ],
)
def test_dates_and_times_become_elapsed_time_and_no_target(cells, expected, said):
    data = Dataset.read(table(cells.split("|")))
    assert (data.target, data.inputs) == ("y", ("when",))
    assert data.X[:, 0] == pytest.approx(expected) and said in " ".join(data.notes)


@pytest.mark.parametrize(
    ("cells", "expected", "unit"),
    [
        ("0:03:30|0:12:00|2:01:00", [3.5, 12, 121], "minutes"),
        ("0:09.5|0:19.25|1:41.0", [9.5, 19.25, 101], "seconds"),
        ("59:40.0|59:50.0|00:10.0", [59 + 2 / 3, 59 + 5 / 6, 60 + 1 / 6], "minutes"),
        ("12:30|45:00|1:02:00", [12.5, 45, 62], "minutes"),
        ("3:00:00|1:30:00|26:00:00", [3, 1.5, 26], "hours"),
        ("0 days 06:00:00|1 day, 0:00:00|2 days 12:00:00", [6, 24, 60], "hours"),
        ("1h 30m|PT45M|2 min 30 s", [90, 45, 2.5], "minutes"),
        ("P1D|P1W|P1DT12H|P0.5D|P0Y0M2DT0H0M0S|-P1D", [1, 7, 1.5, 0.5, 2, -1], "days"),
        ("PT1.5H|PT0,5H|PT30H", [1.5, 0.5, 30], "hours"),
        ("P6M|P1Y|P4Y3M", [0.5, 1, 4.25], "years"),
    ],
)
def test_durations_count_from_zero_and_may_be_the_target(cells, expected, unit):
    data = Dataset.read(table(cells.split("|")))
    assert data.y == pytest.approx(expected) and f"is read as {unit}" in data.notes[0]


def test_a_spreadsheets_serial_numbers_are_dates_only_under_that_name():
    assert "since 2024-01-02" in Dataset.read(table([45293, 45294, 45300], "Date")).notes[0]
    assert Dataset.read(table([202311, 202312, 202401], "date")).X[:, 0].tolist() == [0, 30, 61]
    assert Dataset.read(table([45293, 45294, 45300], "update")).y[0] == 45293


def test_a_column_of_dates_and_one_of_times_are_one():
    data = Dataset.read(
        "Date Time p\n13/05/24 11:00 PM 5\n14/05/24 1:30 AM 6\n14/05/24 9:00 AM 8\n"
    )
    assert (data.inputs, data.X[:, 0].tolist()) == (("Date",), [0, 2.5, 10])


@pytest.mark.parametrize(
    ("cells", "order", "expected"),
    [
        (["01/02/2024", "01/03/2024", "01/05/2024"], "dmy", [0, 29, 90]),
        (["01/02/2024", "01/03/2024", "01/05/2024"], "mdy", [0, 1, 3]),
        (["1.2.2024", "2.2.2024", "5.2.2024"], "dmy", [0, 1, 4]),
        (["24/05/01", "24/05/02", "24/05/04"], "ymd", [0, 1, 3]),
    ],
)
def test_an_ambiguous_order_is_asked_about(cells, order, expected):
    with pytest.raises(InputError, match=f"“{cells[0]}” is ambiguous.*option dates"):
        Dataset.read(table(cells))
    assert Dataset.read(table(cells), dates=order).X[:, 0].tolist() == expected
    beside = Dataset({"when": cells, "x": [1, 2, 4], "y": [2, 3, 7]})
    assert beside.inputs == ("x",) and "ambiguous" in beside.notes[0]
    assert Dataset({"when": cells, "y": [2, 3, 7]}, dates=order).X[:, 0].tolist() == expected


def test_orders_that_cannot_be_are_refused():
    with pytest.raises(InputError, match="some of its dates have the day first"):
        Dataset.read(table(["13/01/2024", "01/14/2024", "01/02/2024"]))
    with pytest.raises(InputError, match="not all of its dates can have the month first"):
        Dataset.read(table(["13/01/2024", "14/01/2024", "01/02/2024"]), dates="mdy")


DAYS = pd.to_datetime(["2024-03-30", "2024-03-31", "2024-04-09"])


@pytest.mark.parametrize(
    "column",
    [
        DAYS,
        DAYS.tz_localize("Asia/Tokyo"),
        DAYS.to_period("D"),
        DAYS - DAYS[0],
        DAYS.to_numpy("M8[D]"),
        list(DAYS.date),
        [datetime.timedelta(days) for days in (0, 1, 10)],
    ],
    ids=range(7),
)
def test_the_types_of_pandas_numpy_and_python(column):
    data = Dataset({"when": column, "y": [1, 2, 5]})
    assert data.X[:, 0].tolist() == [0, 1, 10] and "days" in data.notes[0]
    assert fit("a*when", data).predict({"when": column[2:]}) == pytest.approx([520 / 101])


def test_an_index_of_dates_is_the_input_if_there_is_no_other():
    frame = pd.DataFrame({"y": [1, 2, 5]}, DAYS.rename("day"))
    assert Dataset(frame).inputs == ("day",)
    assert Dataset(frame.assign(z=[3, 1, 2])).inputs == ("y",)


def test_predict_takes_dates_in_any_spelling_and_elapsed_numbers():
    data = Dataset.read("day,y\n13/05/2024,1\n14/05/2024,3\n17/05/2024,9\n20/05/2024,15\n")
    result = discover(data, samples=2000)
    later = Dataset({"day": pd.date_range("2024-06-01", periods=3, freq="12h"), "y": [1, 2, 4]})
    names = {}
    exec(result.best.to_python(), names)
    for day in ("2024-06-01", pd.Timestamp("2024-06-01"), datetime.date(2024, 6, 1), 19):
        assert names["predict"]({"day": [day]}) == pytest.approx([39])
    for day in ("01/06/2024", "2024-06-01", "June 1, 2024", np.datetime64("2024-06-01"), 19):
        assert result.best.predict({"day": [day]}) == pytest.approx([39])
        assert result.predict({"day": [day]})["mean"][0] == pytest.approx(39)
    assert result.best.predict(later) == pytest.approx([39, 40, 41])
    with pytest.raises(InputError, match="where the data had dates"):
        result.best.predict({"day": ["12:30"]})


@pytest.mark.parametrize(
    ("cells", "new", "expected"),
    [
        (["23:50", "23:58", "00:10"], ["23:40", "00:30"], [-10, 40]),
        (["12:30", "45:00", "58:00"], ["10:30"], [10.5]),
        (["10:00+02:00", "10:30+02:00", "11:00+02:00"], ["09:30Z"], [90]),
        (["00:10+02:00", "00:30+02:00", "01:00+02:00"], ["00:20"], [10]),
        (["10:00", "10:30", "11:00"], ["10:20+05:00"], [20]),
        ([20240227, 20240301, 20240310], [20240401], [34]),
        ([f"2024-05-01 {h}:00+02:00" for h in (10, 12, 18)], ["2024-05-01 11:00"], [1]),
        ([f"2024-05-01 {h}:00+02:00" for h in (10, 12, 18)], ["2024-05-01 11:00Z"], [3]),
    ],
)
def test_new_times_are_read_on_the_datas_clock(cells, new, expected):
    data = Dataset({"t": cells, "y": [1, 2, 4]})
    assert fit("t", data).predict({"t": new}) == pytest.approx(expected)


NANOSECONDS = [0, 1, 250, 1_000_000_003]
LENGTHS = pd.to_timedelta(NANOSECONDS, "ns")
STAMPS = pd.Timestamp("2024-05-01 23:59:59.123456") + LENGTHS


@pytest.mark.parametrize(
    "column",
    [
        STAMPS,
        STAMPS.tz_localize("Asia/Kolkata"),
        STAMPS.to_numpy(),
        [stamp.isoformat() for stamp in STAMPS],
        [stamp.isoformat() + "+02:00" for stamp in STAMPS],
        [stamp.isoformat()[11:] for stamp in STAMPS],
        LENGTHS,
        [*map(str, LENGTHS)],
        [length.isoformat() for length in LENGTHS],
    ],
    ids=range(9),
)
def test_nanoseconds_are_kept(column):
    data = Dataset({"t": column, "y": [1, 2, 4, 8]}, target="y")
    assert data.X[:, 0].tolist() == [count / 1e9 for count in NANOSECONDS]
    assert fit("t", data).predict({"t": column[1:3]}).tolist() == [1e-9, 250e-9]


def test_the_origin_is_the_microsecond_before_the_earliest_time():
    data = Dataset.read(table([f"2024-05-01T10:00:00.000001{n}" for n in (990, 995, 999)]))
    assert data.X[:, 0].tolist() == [990e-9, 995e-9, 999e-9]
    assert "since 2024-05-01 10:00:00.000001." in data.notes[0]


def test_times_with_offsets_beside_their_dates():
    times = ["02:30:00+02:00", "02:30:00+01:00", "23:30:00+01:00"]
    data = Dataset({"day": ["2023-10-29"] * 3, "at": times, "y": [1, 2, 4]})
    assert data.X.tolist() == [[0], [1], [22]] and "02:30:00 UTC+2" in " ".join(data.notes)


@pytest.mark.parametrize("cells", ["09:00-10:00|10:00-11:00|12:30-13:30", "P1|P2|P3", "PT1|P2H|PD"])
def test_ranges_and_codes_are_no_times(cells):
    assert Dataset({"a": cells.split("|"), "x": [1, 2, 3], "y": [1, 2, 4]}).inputs == ("x",)


def test_dates_are_refused_where_the_data_had_numbers():
    with pytest.raises(InputError, match="holds times"):
        fit("a*t", Dataset({"t": [1, 2, 3], "y": [1, 2, 4]})).predict({"t": DAYS})
