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
def test_a_table_with_times_is_dated_in_any_spelling(spelling, form, tmp_path):
    def table(**columns):
        return handed(
            pd.DataFrame({**columns, "Date": SPELLED_DAYS[spelling]}), form, tmp_path / "t"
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
    rooms = handed(pd.DataFrame({name: nights, "units": [1, 2]}), form, tmp_path / "rooms")
    for given in (serves, {"parcel": nights}, lambda _: {"parcel": nights}):
        assert column("optimum", serves=given, offline=rooms) == [3, 3]
    assert Instance.from_requests(["parcel"], serves, offline=rooms).n_edges == 2
    log = {"time": LOG["time"], name: nights * 4}
    serves = handed(pd.DataFrame({name: nights, "room": ["a", "b"]}), form, tmp_path / "serves")
    forecast = handed(pd.DataFrame({name: nights, "n": [2, 3]}), form, tmp_path / "forecast")
    assert column("horizon", log, serves, forecast=forecast, count_column="n") == [5, 5]


def test_times_that_cannot_be_followed_are_refused(saved):
    serves = saved(f"date,until,kind,vehicle\n{THURSDAY},{FRIDAY},parcel,van\n")
    with pytest.raises(
        ValueError, match=r"the times in 'until'.*'date' alone gives a row its period"
    ):
        column("optimum", serves=serves)
    serves = saved(f"date,kind,vehicle\n{THURSDAY},parcel,van\n{FRIDAY},parcel,bike\n")
    with pytest.raises(ValueError, match=r"line 2: the times in 'date'.*only a backtest"):
        Instance.from_requests(["parcel"], serves)
    pooled = Instance.from_requests(
        ["parcel"], serves, date_column=False, resource_column="vehicle"
    )
    assert pooled.n_edges == 2
    with pytest.raises(ValueError, match="the forecast has times, and none in a scored period"):
        column("size", forecast=saved("date,kind\n2023-01-05,parcel\n"))
    with pytest.raises(ValueError, match=r"table.csv: line 3: '2024-03-32' .*\(column 'date'\)"):
        column("size", offline=saved(f"date,van\n{THURSDAY},1\n2024-03-32,2\n"))


@pytest.mark.parametrize("spelling", SPELLED_DAYS)
def test_times_under_another_name_date_a_table_only_if_that_is_asked_for(spelling):
    fleet = pd.DataFrame({"vehicle": ["van", "bike"], "capacity": [2, 1]})
    fleet["last_service"] = SPELLED_DAYS[spelling]
    with pytest.raises(ValueError, match=r"the times in 'last_service'.*date_column=False"):
        column("optimum", offline=fleet)
    assert column("optimum", offline=fleet, date_column=False) == [3, 3]
    assert column("optimum", offline=fleet, date_column="last_service") == [2, 1]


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
def test_times_in_no_known_form_are_never_pooled(days):
    table = pd.DataFrame({"ds": days, "kind": "parcel", "n": [3, 7]})
    with pytest.raises(ValueError, match="the times in 'ds'"):
        column("horizon", forecast=table, count_column="n")
    serves = table.drop(columns="n").assign(resource=["van", "bike"])
    with pytest.raises(ValueError, match="the times in 'ds'"):
        Instance.from_requests(["parcel"], serves)


def test_times_that_stand_where_they_date_no_row_are_refused(saved):
    with pytest.raises(ValueError, match=r"table\.csv: its columns are headed by times"):
        column("horizon", forecast=saved(f"kind,{THURSDAY},{FRIDAY}\nparcel,3,7\n"))
    with pytest.raises(ValueError, match="the times in 'day'"):
        column("size", offline=saved("month,day,vehicle,capacity\n3,14,van,1\n3,15,bike,2\n"))
    hourly = {"forecast": saved("at,kind,n\n9:00,parcel,3\n10:00,parcel,1\n"), "count_column": "n"}
    assert column("horizon", **hourly) == [4, 4]
    with pytest.raises(ValueError, match="the times in 'at'"):
        column("horizon", parcels([f"{THURSDAY} 09:30"]), **hourly, period="hour")
    roster = saved(f"on,car,units\n{THURSDAY},van,2\n{FRIDAY},bike,1\n", "roster")
    arguments = "run", saved("rider,car\nann,van\n"), "--capacities", roster
    assert "pass --no-date-column if all hold at once" in command(*arguments)
    assert command(*arguments, "--no-date-column")["size"] == 1


def test_a_table_may_have_other_times_beside_its_dates(saved):
    roster = saved(f"day,date,van\nThu,{THURSDAY},3\nFri,{FRIDAY},1\n")
    assert column("optimum", offline=roster) == [3, 1]
    forecast = saved(
        f"made,ds,kind,n\n2024-03-01,{THURSDAY},parcel,3\n2024-03-01,{FRIDAY},parcel,7\n"
    )
    assert column("horizon", forecast=forecast, count_column="n", date_column="ds") == [3, 7]


@pytest.mark.parametrize("form", ["%d.%m.%Y", "%Y%m%d"])
def test_a_table_may_start_years_before_the_log(form):
    days = pd.date_range("2021-01-01", FRIDAY)
    table = {"date": days.strftime(form), "kind": ["parcel"] * len(days), "n": days.day}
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
    log, roster = parcels(times), pd.DataFrame({"start": hours, "van": [1, 2, 3]})
    assert column("optimum", log, offline=roster, period="hour") == [1, 2]
    forecast = pd.DataFrame({"time": hours, "kind": "parcel", "n": [5, 6, 7]})
    assert column("horizon", log, forecast=forecast, count_column="n", period="hour") == [5, 6]


def test_a_day_in_utc_starts_at_the_logs_midnight_and_a_log_without_a_zone_needs_one():
    log = parcels(["2024-10-26T09:00+02:00"] * 3 + ["2024-10-27T09:00+01:00"] * 3)
    roster = {datetime(2024, 10, 24 + n, 22, tzinfo=timezone.utc): {"van": n} for n in (1, 2)}
    assert column("optimum", log, offline=roster) == [1, 2]
    with pytest.raises(ValueError, match=r"the arrivals have none.*timezone="):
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


def test_a_count_that_could_be_a_thousand_is_refused(saved):
    rows = f"time,kind,orders\n{THURSDAY},parcel,1.000\n"
    for text in (rows, rows.replace(",", ";")):
        with pytest.raises(ValueError, match=r"line 2: '1.000' could be 1 or 1000.*'orders'"):
            column("arrivals", saved(text), count_column="orders")
    halves = saved("kind;mean\nparcel;2,5\nparcel;4,5\n")
    assert column("horizon", forecast=halves, count_column="mean") == [7, 7]


@pytest.mark.parametrize("form", ["pandas", "csv"])
@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("extra", [{"notes": ["new", None]}, {"depot": ["a", "b"]}, {"id": [7, 8]}])
def test_an_extra_column_may_stand_anywhere(extra, order, form, tmp_path):
    def table(file, **columns):
        own = {name: [f"{file} {v}" for v in extra[name]] for name in set(extra) - {"id"}}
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
    with pytest.warns(TamrsWarning, match="left out as a total"):
        instance = Instance.from_requests(["parcel"], SERVES, offline=fleet)
    assert instance.capacities == {"van": 1, "bike": 2}
    assert Instance.from_requests(["oil"], {"oil": [word]}, offline=fleet).capacities[word] == 3
    with pytest.warns(TamrsWarning, match="left out as a total"):
        found = column("horizon", forecast=saved(f"kind,n\nparcel,4\n{word},4\n"), count_column="n")
    assert found == [4, 4]
    with pytest.raises(ValueError, match=f"line 4: '{word}' is not a date"):
        column("optimum", offline=saved(f"date,van\n{THURSDAY},1\n{FRIDAY},2\n{word},3\n"))


@pytest.mark.parametrize(
    ("argument", "text", "fault"),
    [
        ("offline", "vehicle,units\nvan,2\n\nbike,two\n", "'two', which is not a number.*'units'"),
        ("offline", "vehicle,units\nvan,2\n\nbike,1.5\n", "it must be whole.*'units'"),
        ("offline", "vehicle,units\nvan,2\n\nvan,1\n", "repeats a resource.*'vehicle'"),
        ("offline", "vehicle,units\nvan,2\n\n,1\n", "no resource.*'vehicle'"),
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


@pytest.mark.parametrize("typed", ["parcel ", "parcle", "parcels"])
def test_a_near_miss_is_named(typed):
    serves = {f"box {size}": ["van"] for size in range(30)} | {"parcel": ["van"]}
    log, hint = {"time": DAYS, "kind": ["box 1", typed]}, rf"'{typed}' \(is it 'parcel'\?\)"
    with pytest.raises(ValueError, match=hint):
        column("size", log, serves)
    with pytest.raises(ValueError, match=hint):
        Instance.from_requests(log["kind"], serves)
    with pytest.raises(ValueError, match=hint):
        Instance.from_requests(["a"], {"a": [typed]}, offline=["van", "parcel"])
    with pytest.raises(ValueError, match=hint):
        Instance.from_frame(pd.DataFrame({"a": [1], "b": [typed]}), offline=["van", "parcel"])
    with pytest.raises(ValueError, match=hint):
        Instance.from_neighbors({typed: [0]}).with_weights(kind_worth={"parcel": 1})


def rosters(name):
    return lambda _: {"van": 1, name: 1}, pd.DataFrame({"van": 1, name: 1}, TIMES)


@pytest.mark.parametrize("name", ["bkie", "bikes", "Brompton"])
def test_a_roster_that_calls_a_resource_otherwise_is_refused(name):
    for offline in rosters(name):
        with pytest.raises(ValueError, match=f"never has the resource 'bike'.*'{name}'"):
            column("optimum", offline=offline)


@pytest.mark.parametrize("name", ["Bike", "BIKE", "ｂｉｋｅ"])
def test_a_label_finds_the_only_one_that_is_equal_but_for_its_case_or_form(name, saved):
    for offline in (*rosters(name), saved(f"vehicle,capacity\nvan,1\n{name},1\n")):
        assert column("optimum", offline=offline) == [2, 2]
    assert column(
        "size", {"time": DAYS, "kind": [name, "bike"]}, {"bike": ["van"], "parcel": []}
    ) == [1, 1]
    serves = saved(f"kind,vehicle\nparcel,bike\npallet,{name}\n", "serves")
    joined = Instance.from_requests(["parcel", "pallet"], serves, offline={"bike": 2})
    assert joined.to_neighbors() == [("bike",)] * 2
    apart = Instance.from_requests(["parcel", "pallet"], serves, offline=["bike", name])
    assert apart.to_neighbors() == [("bike",), (name,)]
    with pytest.raises(ValueError, match=r"line 3: .*spell them alike.*list both in offline="):
        Instance.from_requests(["parcel"], serves)


def test_a_label_that_could_be_either_of_two_finds_neither():
    with pytest.raises(ValueError, match="the kind 'AB'"):
        Instance.from_requests(["AB"], {"aB": ["van"], "Ab": ["bike"]})


def test_a_roster_may_leave_out_a_resource_that_is_never_on_duty():
    offline = {day: {"van": 1} for day in ("14.3.2024", "15.3.2024")}
    assert column("optimum", offline=offline) == [1, 1]


def test_a_row_of_a_roster_that_is_pasted_twice_is_refused(saved):
    rows = f"date,vehicle,capacity,driver\n{THURSDAY},van,1,ann\n{FRIDAY},van,1,ann\n"
    with pytest.raises(ValueError, match="line 4: the row repeats an earlier one"):
        column("optimum", offline=saved(f"{rows}{FRIDAY},van,1,ann\n"))
    assert column("optimum", offline=saved(f"{rows}{FRIDAY},van,1,bo\n")) == [1, 2]


def test_a_sheets_typed_cells_stay_typed_and_its_text_is_parsed(tmp_path):
    rows = [[datetime(2024, 3, 4, 9), "parcel", 1.125], ["2024.05.03", "parcel", "1.125"]]
    log = sheet(tmp_path / "log.xlsx", ["time", "kind", "fare"], *rows)
    options = {"weight_column": "fare", "decimal": ",", "time_format": "%Y.%d.%m"}
    instance = Instance.from_requests(log, {"parcel": ["van"]}, time_column="time", **options)
    assert instance.times == [datetime(2024, 3, 4, 9), datetime(2024, 3, 5)]
    assert instance.to_neighbors() == [{"van": 1.125}, {"van": 1125}]
    edges = tamrs.read(log, online_column=0, offline_column=1, weight_column="fare", decimal=",")
    assert edges.to_neighbors() == [{"parcel": 1.125}, {"parcel": 1125}]


def test_a_sheets_error_cells_are_refused(tmp_path):
    path = sheet(tmp_path / "m.xlsx", [None, "van", "bike"], ["parcel", 1, "#DIV/0!"])
    for weights in (False, True):
        with pytest.raises(ValueError, match=r"line 2: .*'#DIV/0!'.*\(column 'bike'\)"):
            tamrs.read(path, layout="matrix", weights=weights)


@pytest.mark.parametrize("start", ["#,time", "# id,time", "#id,time", "% id,time"])
def test_a_header_may_start_like_a_comment(start, saved):
    log = saved(f"{start},kind\n#1,{THURSDAY},parcel\n2,{THURSDAY},parcel\n3,{FRIDAY},parcel\n")
    assert column("arrivals", log) == [2, 1]
    serves = saved("#kind,vehicle\nparcel,van\n", "serves.csv")
    assert command("run", log, "--serves", serves, "--header")["arrivals"] == 3


def test_numbers_that_count_up_below_no_name_may_be_labels(saved):
    serves = saved(",x,no\n0,0,0\n1,1,1\n", "serves")
    assert Instance.from_requests([1], serves).to_neighbors() == [("x", "no")]
    fleet = saved(",units\n0,2\n1,3\n")
    assert Instance.from_requests(["a"], {"a": [1]}, offline=fleet).capacities == {"0": 2, "1": 3}


def test_an_entry_of_a_matrix_that_equals_a_kind_makes_no_column_of_kinds():
    serves = pd.DataFrame({"job": [7, 8], "van": [1, 0], "bike": [1, 1]})
    with pytest.raises(ValueError, match="the kind 1 is not among the 2 labels like 7"):
        Instance.from_requests([1], serves)


def test_a_kind_that_serves_spells_in_two_ways_is_two_only_if_the_log_has_both(saved):
    serves = saved("kind,vehicle\nparcel,van\nParcel,bike\n")
    with pytest.raises(ValueError, match="line 3: 'Parcel' and 'parcel' differ only in case"):
        column("size", serves=serves)
    both = Instance.from_requests(["Parcel", "parcel"], serves)
    assert both.to_neighbors() == [("bike",), ("van",)]


@pytest.mark.parametrize("top", ["Fleet\n", "Details,Values\n", "As of,2024-03-01\n\n", "# a, b\n"])
def test_a_title_may_stand_above_a_header_that_other_tables_name(top, saved):
    serves = pd.DataFrame({"kind": ["parcel"], "vehicle": "van"})
    assert column("optimum", serves=serves, offline=saved(f"{top}Vehicle,Capacity\nvan,3\n")) == [
        3,
        3,
    ]


def test_a_first_row_of_words_is_not_lost_as_a_header(saved):
    with pytest.raises(ValueError, match="'pallet,van' could be the header or a row"):
        Instance.from_requests(["pallet", "parcel"], saved("pallet,van\nparcel,bike\n"))
    with pytest.raises(ValueError, match="'yacht,dock' could be the header or a row"):
        Instance.from_requests(["parcel"], saved("yacht,dock\nparcel,bike\n"))
    with pytest.raises(ValueError, match="could be the header, or a row for the kind 'parcel'"):
        Instance.from_requests(saved("parcel\ncrate\n"), SERVES | {"crate": []})


def test_the_names_of_columns_may_be_in_any_case(saved):
    log, serves = saved("KIND\nparcel\n", "log"), saved("kind,Vehicle\nparcel,van\n", "serves")
    fleet = saved("VEHICLE,CAPACITY\nvan,2\n")
    assert Instance.from_requests(log, serves, offline=fleet).capacities == {"van": 2}


def test_flags_beside_the_pairs_of_serves_are_not_passed_over(saved):
    serves = saved("kind,vehicle,allowed\nparcel,van,1\nparcel,bike,0\n")
    with pytest.raises(ValueError, match="'allowed' could say which pairs count"):
        Instance.from_requests(["parcel"], serves, offline=["van", "bike"])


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
    roster = saved(f"Date,101\n{THURSDAY},1\n{FRIDAY},2\n")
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


def test_dates_that_are_numbers_with_the_year_last_are_not_pooled(saved):
    forecast = saved("ds,kind,n\n14032024,parcel,2\n15032024,parcel,5\n")
    with pytest.raises(ValueError, match="the times in 'ds'"):
        column("horizon", forecast=forecast, count_column="n")


def test_a_dated_forecast_of_amounts_is_not_a_request_a_row(saved):
    forecast = saved(f"date,kind,yhat\n{THURSDAY},parcel,30\n{FRIDAY},parcel,70\n")
    with pytest.raises(ValueError, match="count_column='yhat'"):
        column("horizon", forecast=forecast)
    listed = f"date,kind,fare\n{THURSDAY} 09:15,parcel,30\n{FRIDAY} 10:40,parcel,70\n"
    assert column("horizon", forecast=saved(listed)) == [1, 1]


def test_the_end_of_a_shift_is_refused_where_requests_have_no_spans(saved):
    roster = saved(f"date,vehicle,start,end\n{THURSDAY},van,06:00,14:00\n")
    with pytest.raises(ValueError, match="the times in 'end'"):
        column("optimum", offline=roster)


def test_a_matrix_has_one_currency(saved):
    with pytest.raises(ValueError, match=r"line 2: .* €, .* \$; .*column 'bike'"):
        Instance.from_requests(["parcel"], saved("kind,van,bike\nparcel,$5,€4\n"), weights=True)


def test_a_resource_with_no_capacity_is_named_with_its_cell(saved):
    serves = saved("kind,vehicle\nparcel,van\nparcel,truck\n")
    with pytest.raises(ValueError, match=r"table.csv: line 3: .*'truck'.*column 'vehicle'"):
        Instance.from_requests(["parcel"], serves, offline={"van": 1})


def test_numbers_are_capacities_only_by_their_name(saved):
    fleet = saved("vehicle,year\nvan,2019\nbike,2021\n")

    def capacities(**options):
        return Instance.from_requests([], SERVES, offline=fleet, **options).capacities

    with pytest.raises(ValueError, match=r"'year' are capacities.*capacity_column=False"):
        capacities()
    assert capacities(capacity_column=False) == {"van": 1, "bike": 1}
    assert capacities(capacity_column="year") == {"van": 2019, "bike": 2021}


def test_a_column_of_weights_that_both_tables_have_is_refused():
    log = pd.DataFrame({"kind": "parcel", "price": [300, 500]})
    serves = pd.DataFrame({"kind": ["parcel"], "vehicle": "van", "price": 100})
    with pytest.raises(ValueError, match="'price', which both serves and the requests have"):
        Instance.from_requests(log, serves, weight_column="price")
