"""How a backtest is told to read its files."""

import zipfile
from datetime import date

import pytest
import tamrs

LOG = "time:kind\n2024-03-04:Łódź\n2024-03-05:Łódź\n2024-03-05:Kraków\n"


def score(log, serves, **options):
    options |= {"offline": {"van": 2}, "time_column": "time", "lag": 1}
    return tamrs.backtest([tamrs.Greedy()], log, serves, **options)["Greedy"]


def test_the_encoding_is_for_all_files_and_the_rest_for_the_log(tmp_path):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        archive.writestr("last.csv", "time,kind\n")
        archive.writestr("this.csv", LOG.encode("cp1250"))
    (tmp_path / "serves.csv").write_text("kind,resource\nŁódź,van\nKraków,van\n", "cp1250")
    options = {"delimiter": ":", "encoding": "cp1250", "member": "this.csv"}
    assert score(tmp_path / "logs.zip", tmp_path / "serves.csv", **options).size == 2


@pytest.mark.parametrize(
    "form", [lambda path: path, lambda path: {date(2024, 3, 5): path}, lambda path: lambda _: path]
)
@pytest.mark.parametrize(("decimal", "value"), [(",", 1.25), (".", 1250)])
def test_the_decimal_mark_reaches_each_form_of_serves(tmp_path, form, decimal, value):
    path = tmp_path / "serves.csv"
    path.write_text("kind;resource;fare\nparcel;van;1,250\n")
    log = {"time": ["2024-03-04", "2024-03-05"], "kind": ["parcel", "parcel"]}
    assert score(log, form(path), weight_column="fare", decimal=decimal).value == value


def test_a_delimiter_at_the_end_of_each_line_starts_no_column(tmp_path):
    files = {
        "log": "time,kind,\n2024-03-04,parcel,\n2024-03-05,parcel,\n",
        "serves": "kind;resource;fare;\nparcel;van;1,5;\n",
        "resource_worth": "resource,worth,\nvan,3,\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert score(**{name: tmp_path / name for name in files}, weight_column="fare").value == 4.5


def test_a_log_in_memory_has_no_delimiter():
    with pytest.raises(ValueError, match="for a log that is a file"):
        score({"time": ["2024-03-04"], "kind": ["parcel"]}, {"parcel": ["van"]}, delimiter=";")
