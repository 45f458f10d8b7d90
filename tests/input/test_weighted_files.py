"""Weights in files, against what pandas and SciPy make of the same text."""

import gzip
import io
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import tamrs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

RIDES = pd.DataFrame(
    {"rider": ["ann", "ann", "bo"], "car": ["blue", "red", "red"], "fare": [1234.5, 2.0, 0.125]}
)
EXPECTED = tamrs.Instance.from_frame(RIDES, weight_column="fare")
PIVOT = RIDES.pivot_table("fare", "rider", "car", fill_value=0)


def written(write, **options):
    file = io.BytesIO()
    write(file, **options)
    return file.getvalue()


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("rides.csv", RIDES.to_csv(index=False))


def fares(cells, delimiter=";"):
    rows = (f'r{i}{delimiter}red{delimiter}"{cell}"\n' for i, cell in enumerate(cells))
    return f"rider{delimiter}car{delimiter}fare\n" + "".join(rows)


@pytest.mark.parametrize("options", [{"weights": True}, {"weight_column": "fare"}])
@pytest.mark.parametrize(
    "content",
    [
        lambda: RIDES.to_csv(),
        lambda: RIDES.to_csv(index=False, decimal=","),
        lambda: RIDES.to_csv(index=False, sep=";", decimal=",").encode("utf-8-sig"),
        lambda: RIDES.to_csv(index=False, sep="\t", decimal=",", lineterminator="\r\n"),
        lambda: RIDES.to_csv(index=False, sep=" ", decimal=","),
        lambda: RIDES.to_csv(index=False, float_format="%.6E"),
        lambda: RIDES.to_string(),
        lambda: gzip.compress(RIDES.to_csv(index=False).encode()),
        lambda: written(zipped),
        lambda: written(RIDES.to_parquet),
        lambda: written(RIDES.to_excel, index=False),
    ],
)
def test_each_format_of_a_table_has_weights(read, content, options):
    assert read(content(), **options) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "ann blue 1234.5\nann red 2\nbo red .125\n",
        "ann blue 1234,5\nann red 2,0\nbo red 0,125\n",
        "ann;blue;1.234,5\nann;red;2\nbo;red;0,125\n",
        'ann,blue,"1,234.5"\nann,red,+2\nbo,red,0.125\nann,red,2.0\n',
        "% bip posweighted\nann blue 1234.5 77\nann red 2 78\nbo red 0.125 79\n",
    ],
)
def test_an_edge_list_needs_no_header(read, text):
    assert read(text, weights=True) == read(text, weight_column=2) == EXPECTED


def test_the_weights_may_be_in_any_column(read):
    table = RIDES[["fare", "rider", "car"]]
    for content in (table.to_csv(index=False), written(table.to_parquet)):
        assert read(content, weight_column="fare") == read(content, weight_column=0) == EXPECTED
    wide, ends = RIDES.assign(seats=4), {"online_column": "rider", "offline_column": "car"}
    for table in (wide, wide.rename(columns={"fare": "Weight"}).iloc[:, [0, 1, 3, 2]]):
        assert read(table.to_csv(), weights=True, **ends) == EXPECTED
    with pytest.raises(ValueError, match="holds the weights; pass weight_column="):
        read(wide.assign(tip=0.5).to_csv(), weights=True, **ends)


def test_the_attributes_of_networkx_hold_weights(read):
    graph = nx.DiGraph()
    graph.add_edges_from((r, c, {"seats": 4, "weight": w}) for r, c, w in RIDES.to_numpy())
    text = "\n".join(nx.generate_edgelist(graph))
    assert read(text, weights=True) == EXPECTED
    assert read(text, weight_column="seats").to_sparse().sum() == 12
    with pytest.raises(ValueError, match=r"line 4: .* missing weight"):
        read(text + "\ncy red {}\n", weights=True)


@pytest.mark.parametrize(
    "content",
    [
        PIVOT.to_csv,
        lambda: PIVOT.to_csv(sep=";", decimal=","),
        lambda: written(PIVOT.to_parquet),
        lambda: written(PIVOT.to_excel),
    ],
)
def test_a_labelled_matrix_has_weights(read, content):
    assert read(content(), layout="matrix", weights=True) == EXPECTED


@pytest.mark.parametrize("weights", [False, True])
def test_a_delimiter_after_each_row_of_a_matrix_starts_no_column(read, weights):
    text = PIVOT.to_csv().replace("\n", ",\n")
    expected = tamrs.Instance.from_dense(PIVOT, weights=weights)
    assert read(text, layout="matrix", weights=weights) == expected
    bare = PIVOT.to_csv(header=False, index=False).replace("\n", ",\n")
    expected = tamrs.Instance.from_dense(PIVOT.to_numpy(), weights=weights)
    assert read(bare, layout="matrix", weights=weights) == expected


def test_a_bare_decimal_comma_among_commas_is_refused(read):
    with pytest.raises(ValueError, match=r"line 3: .* a number that holds the delimiter"):
        read("rider,car,fare\nann,red,1\nbo,red,2,25\n", weights=True)


def test_totals_on_one_side_of_a_matrix_are_refused(read):
    totals = pd.concat([PIVOT, PIVOT.sum().to_frame("Total").T])
    for axis, table in (("row", totals), ("column", totals.T)):
        with pytest.raises(ValueError, match=f"the last {axis} holds totals"):
            read(table.to_csv(), layout="matrix", weights=True)
    totals.loc["Total", "red"] = 1
    assert read(totals.to_csv(), layout="matrix", weights=True).n_online == 3


def test_a_matrix_is_not_silently_read_as_edges(read):
    with pytest.raises(ValueError, match="layout='matrix'"):
        read("rider,blue,red\nann,3,2\nbo,4,5\n", weights=True)
    with pytest.raises(ValueError, match="layout='matrix'"):
        read("0,0,0,2.5\n0,0,1.5,0\n3,0,0,0\n", weights=True)


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("form", [sparse.coo_array, np.asarray])
def test_matrix_market_agrees_with_scipy(read, symmetry, form):
    cells = sparse.random_array((30, 30), density=0.2, random_state=0).toarray()
    cells += cells.T * (symmetry == "symmetric")
    text = written(scipy.io.mmwrite, a=form(cells), symmetry=symmetry)
    theirs = sparse.csr_array(cells)
    assert (read(text, weights=True).to_sparse() != theirs).nnz == 0 < theirs.nnz


def test_an_undirected_edge_has_its_weight_both_ways(read):
    instance = read("1 2 0.5\n2 3 4\n", layout="undirected", weights=True)
    assert instance.to_neighbors() == [{"2": 0.5}, {"1": 0.5, "3": 4}, {"2": 4}]


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["1,234", "2,5"], ";", [1.234, 2.5]),
        (["1,234", "2.5"], ";", [1234, 2.5]),
        (["1.234", "2,5"], "\t", [1234, 2.5]),
        (["1.234", "0.125"], ";", [1.234, 0.125]),
        (["1.234", "1.234.567"], ";", [1234, 1234567]),
        (["1.234", "7"], ",", [1.234, 7]),
        (["1 234,5", "1\u202f000", "1,5e3"], ";", [1234.5, 1000, 1500]),
        (["1'234.5", "12,34,567", "1D2", "-0"], ",", [1234.5, 1234567, 100, 0]),
    ],
)
def test_the_column_decides_its_decimal_mark(read, cells, delimiter, values):
    assert (
        read(fares(cells, delimiter), weights=True).to_sparse().toarray()[:, 0].tolist() == values
    )


@pytest.mark.parametrize(
    ("cell", "delimiter"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.234", "\t")]
)
def test_an_unclear_mark_is_asked_for(read, cell, delimiter):
    text = fares(["7", cell], delimiter)
    with pytest.raises(ValueError, match=r"line 3: .* could be 1.234 or 1234.*decimal="):
        read(text, weights=True)
    for decimal in ".,":
        value = 1.234 if decimal in cell else 1234
        assert read(text, weights=True, decimal=decimal).to_neighbors()[1] == {"red": value}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.01, 1e9), max_size=5), st.integers(0, 4), st.sampled_from([",.", ".,"]))
def test_grouped_numbers_agree_with_pandas(read, values, digits, marks):
    spelled = [f"{value:,.{digits}f}" for value in values] + ["0.5"]
    text = fares(cell.translate(str.maketrans(",.", marks)) for cell in spelled)
    options = {"thousands": marks[0], "decimal": marks[1]}
    theirs = pd.read_csv(io.StringIO(text), sep=";", **options)
    assert read(text, weights=True) == tamrs.Instance.from_frame(theirs, weight_column="fare")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("-2", "negative"), ("", "missing"), ("NA", "missing"), ("inf", "not finite"),
     ("1e999", "not finite"), ("1.2.3", "not a number"), ("$5", "not a number"),
     ("1e-200", "out of range")],
)  # fmt: skip
def test_a_bad_weight_is_named_by_its_line(read, cell, cause):
    table = f"rider,car,fare\n\nann,red,1\n# note\nbo,red,{cell}\n"
    matrix = f",red,blue\n\nann,1,0\n# note\nbo,{cell},1\n"
    for text, layout in ((table, None), (matrix, "matrix")):
        with pytest.raises(ValueError, match=rf"line 5: the edge from 'bo' to 'red' .*{cause}"):
            read(text, weights=True, layout=layout)
    market = f"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n2 1 {cell}\n"
    with pytest.raises(
        ValueError, match=rf"the edge from 1 to 0 .*{cause}|line 4: .* no number|it has 5"
    ):
        read(market, weights=True)


MARKET = "%%MatrixMarket matrix coordinate "


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("r1,c1,NA\nr2,c1,2\nr3,c2,4\n", {}, "line 1: .* missing"),
        ("1 2 3\n1 3 4\n2 3\n", {}, "line 3: .* missing"),
        ("1 2 3\n1 3 4\n1 2 5\n", {}, "line 3: .* '5' here and '3' in line 1"),
        ("1 2 3\n2 1 4\n", {"layout": "undirected"}, "two weights"),
        (fares(["1,5", "2.5"]), {}, "line 3: '2.5' has another decimal mark than '1,5' in line 2"),
        (fares(["1,5"]), {"decimal": "."}, "line 2: '1,5' is no number"),
        ("1 2\n1 3\n", {}, "no column for the weights"),
        ("a: b c\n", {"layout": "adjacency"}, "no place for weights"),
        ("% asym dynamic\n1 2 1 5\n1 2 -1 6\n", {}, "dynamic"),
        (MARKET + "pattern general\n1 1 1\n1 1\n", {}, "pattern general holds no weights"),
        (MARKET + "complex general\n1 1 1\n1 1 1 1\n", {}, "complex"),
        (MARKET + "real skew-symmetric\n2 2 1\n2 1 1\n", {}, "skew-symmetric holds no weights"),
        (MARKET + "real general\n1 1 1\n1 1 1\n", {"keep_zeros": True}, "0 is no edge"),
    ],
)
def test_what_has_no_sound_weights_is_refused(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, weights=True, **options)


def test_a_file_that_is_read_in_parts_keeps_its_weights_and_lines(read):
    values = (1 + np.random.default_rng(0).random(450_000)).tolist()
    text = "a b w\n" + "".join(f"{i + 1} {i % 9 + 1} {value}\n" for i, value in enumerate(values))
    assert read(text, weights=True).to_sparse().data.tolist() == values
    with pytest.raises(ValueError, match=r"line 400002: .* negative"):
        read(text.replace(f" {values[400_000]}\n", " -1\n"), weights=True)


@pytest.mark.parametrize(
    "form", ["${}", "{} €", "£ {}", "CHF {}", "{}\u00a0kr", "R$ {}", "{} PHP", "IDR {}"]
)
def test_a_column_may_have_one_sign_for_money(read, form):
    text = fares([form.format("1.234,50"), form.format(8), 0])
    for content in (text, text.partition("\n")[2]):
        assert read(content, weights=True).to_sparse().toarray()[:, 0].tolist() == [1234.5, 8, 0]
    with pytest.raises(ValueError, match=r"line 2: .*the same sign for money"):
        read(fares([form.format(5), "¥5"]), weights=True)


def test_a_header_that_is_given_may_start_like_a_comment(read):
    for mark in ("# ", "#", "% "):
        instance = read(mark + RIDES.to_csv(index=False), header=True, weights=True)
        assert instance == EXPECTED
    assert read("#von;nach\nann;rot\nbo;blau\n", header=True).n_edges == 2
    assert read("# von;nach\nt1;rot\nt2;blau\n", header=True).online_labels == ("t1", "t2")
    with pytest.raises(ValueError, match="line 1 could be a comment or the header"):
        read("# my edges\n9 9\n1 2\n", header=True)


def test_a_file_keeps_its_weights_or_is_refused(read):
    with pytest.raises(ValueError, match=f"line 3: .*'{2**53 + 1}'.* would round"):
        read(fares([2**53, 2**53 + 1]), weights=True)
    repeated = read(MARKET + "real general\n1 1 2\n1 1 2\n1 1 2\n", weights=True)
    assert repeated.to_neighbors() == [{0: 4}]
