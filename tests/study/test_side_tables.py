"""The tables beside a log: their times, their numbers and their other columns."""

from datetime import date, datetime, timezone
from itertools import permutations

import pandas as pd
import pytest
import tamrs
from logs import DAYS, FORMS, FRIDAY, LOG, THURSDAY, column, command, handed, parcels, sheet
from tamrs import Instance, TamrsWarning

SERVES = {"parcel": ["van", "bike"]}
TIMES = pd.to_datetime(DAYS)
SPELLED_DAYS = {
    "typed": TIMES,
    "dates": TIMES.date,
    "iso": DAYS,
    "german": ["14.03.2024", "15.03.2024"],
    "compact": [20240314, 20240315],
    "serial": [45365, 45366],
}


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="table.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("spelling", SPELLED_DAYS)
def test_a_table_with_times_is_dated_whatever_their_name(spelling, form, tmp_path):
    def table(**columns):
        return handed(
            pd.DataFrame({**columns, "from": SPELLED_DAYS[spelling]}), form, tmp_path / "t"
        )

    forecast = table(kind="parcel", yhat=[3, 7])
    assert column("horizon", forecast=forecast, count_column="yhat") == [3, 7]
    serves = table(kind="parcel", vehicle=["van", "bike"])
    assert column("optimum", serves=serves, offline={"van": 1, "bike": 3}) == [1, 3]
    assert column("optimum", offline=table(vehicle=["van", "bike"], capacity=[3, 1])) == [3, 1]
    assert column("optimum", offline=table(van=[2, 1], bike=[1, 0])) == [3, 1]


@pytest.mark.parametrize("index", [TIMES, TIMES.to_period("D"), TIMES.date, DAYS])
def test_an_index_of_times_dates_a_table_and_its_file(index, saved):
    roster = pd.DataFrame({"vehicle": ["van", "bike"], "capacity": [3, 1]}, index)
    wide = pd.DataFrame({"van": [3, 1]}, index)
    for offline in (roster, wide, saved(roster.to_csv(), "long"), saved(wide.to_csv(), "wide")):
        assert column("optimum", offline=offline) == [3, 1]
    expected = pd.DataFrame({"kind": "parcel", "mean": [3, 7]}, index)
    for forecast in (expected, saved(expected.to_csv())):
        assert column("horizon", forecast=forecast, count_column="mean") == [3, 7]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["night", "date"])
def test_times_that_are_kinds_or_resources_date_nothing(name, form, tmp_path):
    nights = [date(2024, 3, 14), date(2024, 3, 15)]
    serves = handed(pd.DataFrame({"kind": "parcel", name: nights}), form, tmp_path / "serves")
    rooms = handed(pd.DataFrame({name: nights, "rooms": [1, 2]}), form, tmp_path / "rooms")
    for given in (serves, {"parcel": nights}, lambda _: {"parcel": nights}):
        assert column("optimum", serves=given, offline=rooms) == [3, 3]
    assert Instance.from_requests(["parcel"], serves, offline=rooms).n_edges == 2
    log = {"time": LOG["time"], name: nights * 4}
    serves = handed(pd.DataFrame({name: nights, "room": ["a", "b"]}), form, tmp_path / "serves")
    forecast = handed(pd.DataFrame({name: nights, "n": [2, 3]}), form, tmp_path / "forecast")
    assert column("horizon", log, serves, forecast=forecast, count_column="n") == [5, 5]


def test_times_that_cannot_be_followed_are_told_of(saved):
    serves = saved(f"since,until,kind,vehicle\n{THURSDAY},{FRIDAY},parcel,van\n")
    with pytest.warns(TamrsWarning) as caught:
        assert column("optimum", serves=serves) == [1, 1]
    assert "period of its 'since', and 'until' is passed over" in str(caught[0].message)
    with pytest.warns(
        TamrsWarning, match="at once, though column 'since' has times.*only a backtest"
    ):
        Instance.from_requests(["parcel"], serves, resource_column="vehicle")
    with pytest.warns(TamrsWarning, match="the forecast has times, and none in a scored period"):
        column("size", forecast=saved("made,kind\n2023-01-05,parcel\n"))
    with pytest.raises(ValueError, match=r"table.csv: line 3: '2024-03-32' .*\(column 'ds'\)"):
        column("size", offline=saved(f"ds,van\n{THURSDAY},1\n2024-03-32,2\n"))


@pytest.mark.parametrize(
    "days",
    [
        ["14 Mär 2024", "15 Mär 2024"],
        [f"{day} 00:00 IST" for day in DAYS],
        ["14/03", "15/03"],
        ["Mar-24", "Apr-24"],
        ["Thursday", "Friday"],
        pd.interval_range(TIMES[0], periods=2),
    ],
)
def test_times_in_no_known_form_are_never_pooled_in_silence(days):
    table = pd.DataFrame({"ds": days, "kind": "parcel", "n": [3, 7]})
    with pytest.warns(TamrsWarning, match="hold at once, though column 'ds' looks like times"):
        assert column("horizon", forecast=table, count_column="n") == [10, 10]
    serves = table.drop(columns="n").assign(resource=["van", "bike"])
    with pytest.warns(TamrsWarning, match="column 'ds' looks like times"):
        Instance.from_requests(["parcel"], serves)


def test_times_that_stand_where_they_date_no_row_are_told_of(saved):
    with pytest.raises(ValueError, match=r"table\.csv: its columns are headed by times"):
        column("horizon", forecast=saved(f"kind,{THURSDAY},{FRIDAY}\nparcel,3,7\n"))
    with pytest.warns(TamrsWarning, match="column 'day' looks like times"):
        column("size", offline=saved("month,day,vehicle,capacity\n3,14,van,1\n3,15,bike,2\n"))
    hourly = {"forecast": saved("at,kind,n\n9:00,parcel,3\n10:00,parcel,1\n"), "count_column": "n"}
    assert column("horizon", **hourly) == [4, 4]
    with pytest.warns(TamrsWarning, match="column 'at' has times of day; add a column"):
        column("horizon", parcels([f"{THURSDAY} 09:30"]), **hourly, period="hour")
    roster = saved(f"on,car,seats\n{THURSDAY},van,2\n{FRIDAY},bike,1\n", "roster")
    told = command("run", saved("rider,car\nann,van\n"), "--capacities", roster)
    assert "all rows hold at once, though column 'on' has times" in told


def test_the_column_that_dates_a_table_is_chosen_by_what_it_holds_and_named(saved):
    roster = saved(f"day,ds,van\nThu,{THURSDAY},3\nFri,{FRIDAY},1\n")
    assert column("optimum", offline=roster) == [3, 1]
    forecast = saved(
        f"made,ds,kind,n\n2024-03-01,{THURSDAY},parcel,3\n2024-03-01,{FRIDAY},parcel,7\n"
    )
    with pytest.warns(TamrsWarning, match="period of its 'ds', and 'made' is passed over"):
        assert column("horizon", forecast=forecast, count_column="n") == [3, 7]
    with pytest.warns(TamrsWarning, match="by the times in column 'bought', offline has nothing"):
        column("size", offline=saved("vehicle,capacity,bought\nvan,2,2019-05-01\n"))


@pytest.mark.parametrize("form", ["%d.%m.%Y", "%Y%m%d"])
def test_a_table_may_start_years_before_the_log(form):
    days = pd.date_range("2021-01-01", FRIDAY)
    table = {"ds": days.strftime(form), "kind": ["parcel"] * len(days), "n": days.day}
    assert column("horizon", forecast=table, count_column="n") == [14, 15]


def test_ids_and_names_with_digits_are_no_times():
    serves = pd.DataFrame({"kind": "parcel", "resource": ["van", "bike"]})
    serves = serves.assign(id=[1500000000, 1500000001], model=["T6 2019", "E1 2021"])
    assert column("optimum", serves=serves) == [2, 2]
    log, serves = {"time": DAYS, "kind": ["10.11.12"] * 2}, {"10.11.12": {"van": 2}}
    assert column("value", log, serves, forecast={"10.11.12": 1}, weights=True) == [2, 2]


BERLIN = [f"{THURSDAY}T{hour}:30+01:00" for hour in ("09", "10") for _ in range(4)]
IN_UTC = pd.date_range(f"{THURSDAY} 08:00", periods=3, freq="h", tz="UTC")


@pytest.mark.parametrize("times", [BERLIN, pd.to_datetime(BERLIN).tz_convert("Europe/Berlin")])
@pytest.mark.parametrize(
    "hours",
    [
        IN_UTC,
        IN_UTC.tz_convert("Asia/Kolkata"),
        [hour.isoformat() for hour in IN_UTC.tz_convert("America/New_York")],
        IN_UTC.as_unit("s").astype("int64"),
        IN_UTC.tz_convert("Europe/Berlin").tz_localize(None),
    ],
)
def test_times_in_other_zones_are_joined_by_instant(times, hours):
    log, roster = parcels(times), pd.DataFrame({"shift": hours, "van": [1, 2, 3]})
    assert column("optimum", log, offline=roster, period="hour") == [1, 2]
    forecast = pd.DataFrame({"ds": hours, "kind": "parcel", "n": [5, 6, 7]})
    assert column("horizon", log, forecast=forecast, count_column="n", period="hour") == [5, 6]


def test_a_day_in_utc_starts_at_the_logs_midnight_and_a_log_without_a_zone_says_so():
    log = parcels(["2024-10-26T09:00+02:00"] * 3 + ["2024-10-27T09:00+01:00"] * 3)
    roster = {datetime(2024, 10, 24 + n, 22, tzinfo=timezone.utc): {"van": n} for n in (1, 2)}
    assert column("optimum", log, offline=roster) == [1, 2]
    with pytest.warns(TamrsWarning, match="the log's have none.*timezone="):
        column("size", offline=pd.DataFrame({"van": 1}, TIMES.tz_localize("UTC")))


def test_the_two_hours_with_one_name_have_their_own_rosters():
    log = parcels(["2024-10-27T02:30+02:00"] * 3 + ["2024-10-27T02:30+01:00"] * 3)
    roster = pd.DataFrame({"van": [1, 2]}, pd.to_datetime(["2024-10-27T00Z", "2024-10-27T01Z"]))
    assert column("optimum", log, offline=roster, period="hour") == [1, 2]


@pytest.mark.parametrize("clock", ["time,09:00,10:00", "hour,9,10"])
def test_a_rosters_dates_may_have_their_hours_beside_them(clock, saved):
    name, first, second = clock.split(",")
    roster = saved(f"day,{name},van\n{THURSDAY},{first},1\n{THURSDAY},{second},2\n")
    log = parcels([time[:16] for time in BERLIN])
    assert column("optimum", log, offline=roster, period="hour") == [1, 2]


@pytest.mark.parametrize(("text", "decimal"), [("1.200", ","), ("1,200", "."), ("1 200", None)])
@pytest.mark.parametrize("form", FORMS)
def test_counts_capacities_and_worths_follow_the_decimal_mark(text, decimal, form, tmp_path):
    def table(file, **columns):
        return handed(pd.DataFrame(columns), form, tmp_path / file)

    log = table("log", time=DAYS, kind="parcel", orders=[text, "1300"])
    options = {"count_column": "orders", "decimal": decimal}
    options["offline"] = table("fleet", vehicle=["van", "bike"], capacity=[text, "50"])
    assert column("optimum", log, **options) == [1200, 1250]
    assert column("horizon", log, **options, forecast=log) == [1200, 1300]
    worth = table("worths", kind=["parcel"], worth=[text])
    instance = Instance.from_requests(log, SERVES, kind_column="kind", kind_worth=worth, **options)
    assert (instance.n_online, instance.capacities["van"]) == (2500, 1200)
    assert instance.to_neighbors()[0]["van"] == 1200
    plain = Instance.from_neighbors(SERVES).with_weights(kind_worth=worth, decimal=decimal)
    assert plain.to_neighbors()[0]["van"] == 1200


def test_the_decimal_mark_reaches_a_series_and_text_among_numbers():
    assert column("optimum", offline=pd.Series(["1.000", "1"], TIMES, name="van"), decimal=",") == [
        4,
        1,
    ]
    log = parcels(DAYS) | {"n": ["1.000", 950.0]}
    assert column("arrivals", log, count_column="n", decimal=",") == [1000, 950]


def test_a_count_that_could_be_a_thousand_is_never_one_in_silence(saved):
    rows = f"time,kind,orders\n{THURSDAY},parcel,1.000\n"
    with pytest.warns(TamrsWarning, match="line 2: '1.000' could be 1 or 1000.*decimal="):
        assert column("arrivals", saved(rows), count_column="orders") == [1]
    with pytest.raises(ValueError, match=r"line 2: '1.000' could be 1 or 1000.*\(column 'orders'"):
        column("arrivals", saved(rows.replace(",", ";")), count_column="orders")
    halves = saved("kind;mean\nparcel;2,5\nparcel;4,5\n")
    assert column("horizon", forecast=halves, count_column="mean") == [7, 7]


@pytest.mark.parametrize("form", ["pandas", "csv"])
@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("extra", [{"notes": ["new", None]}, {"depot": ["a", "b"]}, {"id": [7, 8]}])
def test_an_extra_column_may_stand_anywhere(extra, order, form, tmp_path):
    def table(file, **columns):
        own = {name: [f"{file} {v}" for v in extra[name]] for name in set(extra) & {"depot"}}
        return handed(
            pd.DataFrame(columns | extra | own).iloc[:, list(order)], form, tmp_path / file
        )

    kinds, vehicles = ["parcel", "pallet"], ["bike", "van"]
    tables = {
        "serves": table("serves", job=kinds, vehicle=vehicles),
        "offline": table("fleet", name=vehicles, capacity=[1, 2]),
        "resource_worth": table("vehicles", name=vehicles, worth=[3, 5]),
        "kind_worth": table("kinds", name=kinds, worth=[1, 10]),
    }
    log = table("log", time=THURSDAY, job=kinds)
    instance = Instance.from_requests(log, **tables, time_column="time", kind_column="job")
    assert instance.to_neighbors() == [{"bike": 3}, {"van": 50}]
    assert instance.capacities == {"bike": 1, "van": 2}
    forecast = table("forecast", name=kinds, n=[2, 4])
    options = {"forecast": forecast, "count_column": "n", "kind_column": "job"}
    assert column("horizon", log, **tables, **options) == [6]


def test_two_columns_that_could_hold_the_resources_are_asked_about():
    serves = pd.DataFrame({"kind": ["parcel"], "depot": "north", "vehicle": "van"})
    fleet = pd.DataFrame({"depot": ["north"], "vehicle": "van", "capacity": 2})
    with pytest.raises(ValueError, match="pass resource_column="):
        column("optimum", serves=serves, offline=fleet)
    assert column("optimum", serves=serves, offline=fleet, resource_column="vehicle") == [2, 2]


def test_remarks_and_row_numbers_hide_no_kind_no_matrix_and_no_roster(saved):
    log = saved(f",notes,time,job\n0,late,{THURSDAY},parcel\n1,,{THURSDAY},parcel\n", "log")
    matrix = saved("owner,job,van,bike\nann,parcel,1,0\nbo,pallet,0,1\n", "matrix")
    roster = saved(f"van,driver,date,bike\n1,ann,{THURSDAY},5\n", "roster")
    assert column("optimum", log) == [2]
    assert column("optimum", {"customer": ["ann"], "time": [THURSDAY], "job": ["parcel"]}) == [1]
    assert column("optimum", log, matrix, offline=roster) == [1]


@pytest.mark.parametrize("word", ["Total", "TOTAL:", "Grand Total", "Gesamtsumme"])
def test_a_total_is_no_resource_and_no_request_unless_serves_names_it(word, saved):
    fleet = saved(f"vehicle,capacity\nvan,1\nbike,2\n{word},3\n")
    with pytest.warns(TamrsWarning, match="taken as a total"):
        instance = Instance.from_requests(["parcel"], SERVES, offline=fleet)
    assert instance.capacities == {"van": 1, "bike": 2}
    assert Instance.from_requests(["oil"], {"oil": [word]}, offline=fleet).capacities[word] == 3
    with pytest.warns(TamrsWarning, match="a row of totals"):
        found = column("horizon", forecast=saved(f"kind,n\nparcel,4\n{word},4\n"), count_column="n")
    assert found == [4, 4]
    with pytest.warns(TamrsWarning, match="no time, 1 in all, are skipped; the first is line 4"):
        found = column("optimum", offline=saved(f"ds,van\n{THURSDAY},1\n{FRIDAY},2\n{word},3\n"))
    assert found == [1, 2]


@pytest.mark.parametrize(
    ("argument", "text", "fault"),
    [
        ("offline", "vehicle,seats\nvan,2\n\nbike,two\n", "'two', which is not a number.*'seats'"),
        ("offline", "vehicle,seats\nvan,2\n\nbike,1.5\n", "it must be whole.*'seats'"),
        ("offline", "vehicle,seats\nvan,2\n\nvan,1\n", "repeats a resource.*'vehicle'"),
        ("offline", "vehicle,seats\nvan,2\n\n,1\n", "no resource.*'vehicle'"),
        ("offline", f"day,van\n{THURSDAY},1\n\n{FRIDAY},-1\n", "negative.*'van'"),
        ("forecast", "kind,n\nparcel,2\n\nparcel,\n", "a missing count.*'n'"),
        ("kind_worth", "kind,gain\nparcel,2\n\npallet,?\n", "not a number.*'gain'"),
        ("log", f"time,kind,n\n{THURSDAY},parcel,1\n\nsoon,parcel,1\n", "'soon'.*'time'"),
        ("log", f"time,kind,n\n{THURSDAY},parcel,1\n\n{FRIDAY},parcel,x\n", "'x'.*'n'"),
        ("log", f"time,kind,n\n{THURSDAY},parcel,1\n\n{FRIDAY},parcel,0.5\n", "whole.*'n'"),
    ],
)
def test_a_fault_names_its_file_its_line_and_its_column(argument, text, fault, saved):
    counted = {"count_column": "n"} if ",n\n" in text else {}
    with pytest.raises(ValueError, match=rf"table\.csv: line 4: .*{fault}\)"):
        column("size", **{argument: saved(text)}, **counted)


def test_more_requests_than_a_run_can_take_are_refused():
    with pytest.raises(ValueError, match="the limit of a run is 1,000,000,000"):
        column("size", parcels(DAYS) | {"n": [1, 2 * 10**9]}, count_column="n")


@pytest.mark.parametrize("typed", ["Parcel", "parcel ", "parcle", "parcels"])
def test_a_near_miss_is_named(typed):
    serves = {f"box {size}": ["van"] for size in range(30)} | {"parcel": ["van"]}
    log, hint = {"time": DAYS, "kind": ["yacht", typed]}, rf"'{typed}' \(is it 'parcel'\?\)"
    with pytest.warns(TamrsWarning, match=hint):
        column("size", log, serves)
    with pytest.warns(TamrsWarning, match=hint):
        Instance.from_requests(log["kind"], serves)
    with pytest.raises(ValueError, match=hint):
        Instance.from_requests(["a"], {"a": [typed]}, offline=["van", "parcel"])
    with pytest.raises(ValueError, match=hint):
        Instance.from_frame(pd.DataFrame({"a": [1], "b": [typed]}), offline=["van", "parcel"])
    with pytest.raises(ValueError, match=hint):
        Instance.from_neighbors({typed: [0]}).with_weights(kind_worth={"parcel": 1})


@pytest.mark.parametrize("typed", ["Bike", "bkie", "bikes"])
def test_a_roster_that_spells_a_resource_otherwise_is_told_of(typed):
    for offline in (lambda _: {"van": 1, typed: 1}, pd.DataFrame({"van": 1, typed: 1}, TIMES)):
        with pytest.warns(TamrsWarning, match=rf"'bike' \(is it '{typed}'\?\)"):
            assert column("optimum", offline=offline) == [1, 1]


def test_a_roster_in_capitals_is_a_near_miss_and_another_number_is_none():
    with pytest.warns(TamrsWarning, match=r"'bike' \(is it 'BIKE'\?\)"):
        column("optimum", offline=pd.DataFrame({"VAN": 1, "BIKE": 1, "CAR": 1}, TIMES))
    serves, roster = {"parcel": ["truck 1", "truck 2"]}, {"truck 1": 1, "truck 3": 1}
    assert column(
        "optimum", serves=serves, offline=dict.fromkeys(["14.3.2024", "15.3.2024"], roster)
    ) == [1, 1]


def test_a_sheets_typed_cells_stay_typed_and_its_text_is_parsed(tmp_path):
    rows = [[datetime(2024, 3, 4, 9), "parcel", 1.125], ["2024.05.03", "parcel", "1.125"]]
    log = sheet(tmp_path / "log.xlsx", ["time", "kind", "fare"], *rows)
    options = {"weight_column": "fare", "decimal": ",", "time_format": "%Y.%d.%m"}
    instance = Instance.from_requests(log, {"parcel": ["van"]}, time_column="time", **options)
    assert instance.times == [datetime(2024, 3, 4, 9), datetime(2024, 3, 5)]
    assert instance.to_neighbors() == [{"van": 1.125}, {"van": 1125}]
    edges = tamrs.read(log, online_column=0, offline_column=1, weight_column="fare", decimal=",")
    assert edges.to_neighbors() == [{"parcel": 1.125}, {"parcel": 1125}]


def test_a_sheets_error_cells_are_told_of(tmp_path):
    path = sheet(tmp_path / "m.xlsx", [None, "van", "bike"], ["parcel", 1, "#DIV/0!"])
    with pytest.warns(TamrsWarning, match=r"cells with an error.*1 in all.*line 2"):
        assert tamrs.read(path, layout="matrix").to_neighbors() == [("van",)]
    with pytest.raises(ValueError, match=r"line 2: .*'#DIV/0!'.*\(column 'bike'\)"):
        tamrs.read(path, layout="matrix", weights=True)


@pytest.mark.parametrize("start", ["#,time", "# id,time", "#id,time", "% id,time"])
def test_a_header_may_start_like_a_comment(start, saved):
    log = saved(f"{start},kind\n#1,{THURSDAY},parcel\n2,{THURSDAY},parcel\n3,{FRIDAY},parcel\n")
    assert column("arrivals", log) == [2, 1]
    serves = saved("#kind,vehicle\nparcel,van\n", "serves.csv")
    assert command("run", log, "--serves", serves, "--header")["arrivals"] == 3


def test_numbers_that_count_up_below_no_name_may_be_labels(saved):
    serves = saved(",x,no\n0,0,0\n1,1,1\n", "serves")
    assert Instance.from_requests([1], serves).to_neighbors() == [("x", "no")]
    fleet = saved(",seats\n0,2\n1,3\n")
    assert Instance.from_requests(["a"], {"a": [1]}, offline=fleet).capacities == {"0": 2, "1": 3}


def test_an_entry_of_a_matrix_that_equals_a_kind_makes_no_column_of_kinds():
    serves = pd.DataFrame({"job": [7, 8], "van": [1, 0], "bike": [1, 1]})
    with pytest.warns(TamrsWarning, match="serves lacks 1 of the 1 kinds"):
        instance = Instance.from_requests([1], serves)
    assert (instance.offline_labels, instance.n_edges) == (("van", "bike"), 0)


def test_a_kind_that_serves_spells_in_two_ways_is_told_of(saved):
    with pytest.warns(TamrsWarning, match=r"kind 'Parcel' \(is it 'parcel'\?\)"):
        column("size", serves=saved("kind,vehicle\nparcel,van\nParcel,bike\n"))


def test_a_series_may_be_dated_by_its_index(saved):
    def series(values, second, name=None):
        return pd.Series(values, pd.MultiIndex.from_arrays([TIMES, second]), name=name)

    assert column("optimum", offline=pd.Series([3, 1], TIMES, name="van")) == [3, 1]
    assert column("optimum", offline=series([3, 1], ["van", "bike"])) == [3, 1]
    assert column("horizon", forecast=series([3, 7], ["parcel"] * 2)) == [3, 7]
    assert column("horizon", forecast=pd.Series("parcel", TIMES[[0, 1, 1]])) == [1, 2]
    serves = series(["van", "bike"], ["parcel"] * 2)
    assert column("optimum", serves=serves, offline={"van": 1, "bike": 3}) == [1, 3]
    assert column("optimum", serves={"parcel": TIMES}, offline=pd.Series([1, 2], TIMES)) == [3, 3]


def test_resources_may_be_numbers_in_a_header_and_worths_have_no_times(saved):
    roster = saved(f"Tag,101\n{THURSDAY},1\n{FRIDAY},2\n")
    assert column("optimum", serves={"parcel": [101]}, offline=roster) == [1, 2]
    worths = saved(f"on,vehicle,worth\n{THURSDAY},van,1\n{FRIDAY},bike,2\n")
    with pytest.raises(ValueError, match="'on' holds times, and a worth holds for all periods"):
        column("optimum", resource_worth=worths)


@pytest.mark.parametrize("name", ["id", "driver_id", "driverId", "Staff ID"])
def test_an_id_is_no_capacity(name, saved):
    roster = f"{name},date,vehicle\n7,2024-03-14,van\n8,2024-03-15,van\n9,2024-03-15,van\n"
    assert column("optimum", offline=saved(roster)) == [1, 2]
    fleet = saved(f"{name},vehicle\n17,van\n42,bike\n")
    assert Instance.from_requests(["parcel"], SERVES, offline=fleet).capacities == {
        "van": 1,
        "bike": 1,
    }


@pytest.mark.parametrize("name", ["capacity", "budget"])
def test_an_amount_is_no_serial_date(name, saved):
    offline = saved(f"vehicle,{name}\nvan,45300\nbike,45400\n")
    assert column("optimum", offline=offline) == column("arrivals")


def test_dates_that_are_numbers_with_the_year_last_are_not_pooled_in_silence(saved):
    forecast = saved("ds,kind,n\n14032024,parcel,2\n15032024,parcel,5\n")
    with pytest.warns(TamrsWarning, match="all rows hold at once, though column 'ds'"):
        column("horizon", forecast=forecast, count_column="n")


def test_a_matrix_has_one_currency(saved):
    with pytest.raises(ValueError, match=r"line 2: .* €, .* \$; .*column 'bike'"):
        Instance.from_requests(["parcel"], saved("kind,van,bike\nparcel,$5,€4\n"), weights=True)


def test_a_resource_with_no_capacity_is_named_with_its_cell(saved):
    serves = saved("kind,vehicle\nparcel,van\nparcel,truck\n")
    with pytest.raises(ValueError, match=r"table.csv: line 3: .*'truck'.*column 'vehicle'"):
        Instance.from_requests(["parcel"], serves, offline={"van": 1})


def test_a_number_of_beds_is_no_id():
    beds = pd.DataFrame({"ward": ["van", "bike"], "beds_no": [20, 30]})
    assert Instance.from_requests([], SERVES, offline=beds).capacities == {"van": 20, "bike": 30}
