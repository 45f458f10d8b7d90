"""Every line of a file is an edge, a header, a comment, or the cause of an error."""

import io
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from support import edges
from tamrs import Instance


def pairs(text):
    """`a>x b>y` as a set of edges."""
    return {tuple(pair.split(">")) for pair in text.split()}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("r7,c1\nr8,c22\n", "r7>c1 r8>c22"),
        ("car1,zone1\ncar2,zone2\n", "car1>zone1 car2>zone2"),
        ("7,ann\n8,bo\n", "7>ann 8>bo"),
        ("ann,red,1.5\nbo,blue,2\n", "ann>red bo>blue"),
        ("9f3c2ad1,red\n0badf00d,blue\n", "9f3c2ad1>red 0badf00d>blue"),
        ("ann red {}\nbo blue {'w': 2}\n", "ann>red bo>blue"),
        ("V1,V2\nr7,c1\n", "r7>c1"),
        ("V1,V2\nann,red\n", "ann>red"),
        ("0,1\nann,red\n", "ann>red"),
        ("# my edges\n1 2\n# more\n1 4\n", "1>2 1>4"),
        ("% bip positive\n4\t5 2 99\n6\t5\n", "4>5 6>5"),
        ("% 7 12\nr1 c1\n", "r1>c1"),
        ("Report\nDate: 2024-01-01\n\nrider;car\nann;red\n", "ann>red"),
        (",Rides,\nrider,car,fare\nann,red,1.5\n", "ann>red"),
        ("rider,car\n-----,---\nann,red\n", "ann>red"),
        ("7::8::5::99\n9::8::3::98\n", "7>8 9>8"),
        ('rider::car\n"a::b"::12:30\n', "a::b>12:30"),
        ("source,target\nstd::a,x::y\n", "std::a>x::y"),
        ("1\t2\n3 4\n5\t6\n", "1>2 3>4 5>6"),
        ('"from" "to"\n"1" "ann" "red"\n"2" "bo" "red"\n', "ann>red bo>red"),
        ('"V1"\t"V2"\n"3"\t5\t7\n"9"\t6\t8\n', "5>7 6>8"),
        (",Unnamed: 0,rider,car\n0,4,ann,red\n0,5,bo,red\n", "ann>red bo>red"),
        ("rider,,car\nann,,red\n", "ann>red"),
        (",1,2\n,3,4\n", "1>2 3>4"),
        ("# Source: us,,\nrider,car,fare\nann,red,1.5\n", "ann>red"),
        ("#,rider,car\n1,ann,red\n", "ann>red"),
        ("v,u\nann,red\n# the end\n", "ann>red"),
        ("skill,user\n#rust,ann\ngo,bob\n", "#rust>ann go>bob"),
        ("#1,a\n#2,b\n", "#1>a #2>b"),
        ("#Drug\tGene\nD1\tP1\n#Drug\tGene\nD2\tP1\n", "D1>P1 D2>P1"),
        ("id,source,target\n1,a,x\n", "a>x"),
        ("rider,fare,car\nann,9.5,red\n", "ann>red"),
        ("a x {}\nb y {}\n", "a>x b>y"),
        (",0,1\n0,5,7\n1,5,8\n", "5>7 5>8"),
        ("% sym unweighted\n1 2\n", "1>2 2>1"),
        ("# Undirected graph: g\n1 2\n", "1>2 2>1"),
        ("% bip dynamic\n1 1 +1\n2 2 +1\n1 1 -1\n", "2>2"),
    ],
)
def test_what_can_be_meant_in_one_way_is_read_in_silence(read, text, expected):
    assert edges(read(text)) == pairs(expected)


ENDS = {"online_column": "rider", "offline_column": "car"}
LISTS, MATRIX = {"layout": "adjacency"}, {"layout": "matrix"}


@pytest.mark.parametrize(
    ("text", "message", "options", "meant"),
    [
        ("ann,red\nbo,red\n", "header=", {"header": False}, "ann>red bo>red"),
        ("ann,red\nbo,blue\n", "header=", {"header": False}, "ann>red bo>blue"),
        ("fahrer;wagen\nAnn;Rot\nBo;Blau\n", "header=", {"header": True}, "Ann>Rot Bo>Blau"),
        ("job_a,car_b\njob_cc,car_d\n", "header=", {"header": False}, "job_a>car_b job_cc>car_d"),
        ("JFK,LAX\nBOS,SFO\n", "header=", {"header": False}, "JFK>LAX BOS>SFO"),
        ("ann red\nbo blue\n", "header=", {"header": False}, "ann>red bo>blue"),
        ("r1,c1\nbo,blue\n", "header=", {"header": False}, "r1>c1 bo>blue"),
        ("v,u\nann,red\nTotal,1\n", "line 3: .* totals", {"label_type": str}, "ann>red Total>1"),
        ("1,x\n2,3\n4,5\n", "header=", {"header": True}, "2>3 4>5"),
        ("rider,car,2023\nann,red,5\n", "header=", ENDS, "ann>red"),
        ("3 3\n1 2\n2 3\n3 1\n", "the sizes", {"header": True}, "1>2 2>3 3>1"),
        ("x,y\nab,cd\n1,2\n3,4\n", "line 1.*or line 2", {"header": True}, "ab>cd 1>2 3>4"),
        ("Week,three\n\nrider,car\nann,red\n", "line 1.*or line 3", ENDS, "ann>red"),
        ("# rider,car\nann,red\nbo,blue\n", "a comment or the header", ENDS, "ann>red bo>blue"),
        ("trip,rider,car\nt1,a,x\nt2,b,x\n", "'trip', 'rider', 'car'", ENDS, "a>x b>x"),
        (",rider,car\nr1,a,x\n", "online_column=", ENDS, "a>x"),
        ("0,5,7\n1,6,7\n", "row numbers", {"online_column": 1, "offline_column": 2}, "5>7 6>7"),
        ("1 7 8\n2 8\n", "layout='adjacency'", LISTS, "1>7 1>8 2>8"),
        ("1 7 8\n2 8\n", "layout='edges'", {"layout": "edges"}, "1>7 2>8"),
        ("r1: a b\nr2: c\n", "adjacency", LISTS, "r1>a r1>b r2>c"),
        ("1,a,b\n3,b,\n", "adjacency", LISTS, "1>a 1>b 3>b"),
        (",x,y\na,2,0\nb,0,3\n", "layout='matrix'", MATRIX, "a>x b>y"),
        ("id,x,y\n7,2,0\n8,0,3\n", "layout='matrix'", MATRIX, "7>x 8>y"),
        ("v,u\n1,2\n3,NA\n5,6\n", "line 3: 'NA' among", {"label_type": str}, "1>2 3>NA 5>6"),
        ("v,u\na,Van\nb,van\n", "line 3: 'van' and 'Van'", {"label_type": str}, "a>Van b>van"),
        ("v,u\na,Van\nb,van\n", "spell them alike", {"offline": ["van"]}, "a>van b>van"),
        ("v,u\na,Inc.\nb,Inc\n", "final period", {"label_type": str}, "a>Inc. b>Inc"),
        ("v,u\n\xe9,x\ne\u0301,y\n", "Unicode form", {"label_type": str}, "\xe9>x e\u0301>y"),
    ],
)
def test_what_can_be_meant_in_two_ways_is_refused_until_an_option_settles_it(
    read, text, message, options, meant
):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert edges(read(text, **options)) == pairs(meant)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Edge list\n1,2\n", "line 1: .* if it is a title"),
        ("v,u\n# late,x\nb,y\n", "line 2: .* could start a comment"),
        ("1 2\n#3 4\n", "line 2: .* could start a comment"),
        ("v,u\na,#REF!\n", "line 2: .* a spreadsheet's error"),
        ("1 -> 2\n3 -> 4\n", "online_column="),
        ("0,0,1\n1,0,0\n", "layout='matrix'"),
    ],
)
def test_a_line_that_may_be_no_edge_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_first_row_of_a_matrix_or_of_lists_that_could_be_names(read):
    assert edges(read("rider,101,102\nann,1,0\nbo,0,1\n", **MATRIX)) == pairs("ann>101 bo>102")
    for text, layout in (("rider,101,102\nann,5,0\n", MATRIX), ("rider,cars\nann,101,\n", LISTS)):
        with pytest.raises(ValueError, match="could be the header or a row"):
            read(text, **layout)
        assert edges(read(text, **layout, header=True)) == pairs("ann>101")


def test_free_text_may_start_like_a_comment(read):
    text = "note,v,u\n# 2 bags,a,x\nfine,b,y\n% tip,c,z\n# the end\n"
    assert edges(read(text, online_column="v", offline_column="u")) == pairs("a>x b>y c>z")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"ann": ["red"]}', "JSON"),
        ("[\n  [1, 2]\n]", "JSON"),
        ('{"v": 1, "u": 2}\n{"v": 2, "u": 2}\n', "JSON"),
        ("\n".join(nx.generate_gml(nx.path_graph(2))), "GML"),
        ("\n".join(nx.generate_graphml(nx.path_graph(2))), "XML"),
        ("\n".join(nx.generate_pajek(nx.path_graph(2))), "Pajek"),
        ("digraph g {\n1 -> 2\n}\n", "Graphviz"),
        ("c made by me\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("r1 a\nr2 a b\nr3 a\n", "3 fields, not 2.*layout='adjacency'"),
    ],
)
def test_another_format_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def outcome(read, text):
    """The edges and the warnings without their line numbers, or the refusal's cause."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = edges(read(text))
        except ValueError as error:
            return str(error).split(": ", 2)[2]
    return found, [str(warning.message).partition("the first")[0] for warning in caught]


@pytest.mark.parametrize("header", ["", "rider,car\n"])
@pytest.mark.parametrize("stem", ["", "id"])
@pytest.mark.parametrize("damaged", ["{}9", "{}9,", ",{}9", "{0}9,{0}9,x", '"{0}9,{0}9'])
def test_a_damaged_first_row_is_treated_as_a_damaged_last_one(read, header, stem, damaged):
    rows, damaged = [f"{stem}{n},{stem}{n + 1}\n" for n in range(4)], damaged.format(stem) + "\n"
    first, last = (outcome(read, header + "".join(r)) for r in ([damaged, *rows], [*rows, damaged]))
    assert first == last or ("never closed" in first and "never closed" in last)


FAMILIES = st.sampled_from(
    ["{}", "u{}", "car-{}", "{:04}", "{:08x}7", "2024-01-{:02}", "a{}@b.org"]
)
ID_PAIRS = st.lists(st.tuples(st.integers(2, 30), st.integers(2, 30)), min_size=2, max_size=9)


@settings(max_examples=200)
@given(
    ID_PAIRS,
    st.tuples(FAMILIES, FAMILIES),
    st.sampled_from([",", ";", "\t", " ", "|"]),
    st.sampled_from([None, ["rider", "car"], ["Von", "Nach"], ["userId", "movieId"]]),
    st.booleans(),
    st.booleans(),
)
def test_what_pandas_writes_is_read_in_silence(read, ids, families, sep, names, index, weights):
    rows = [[family.format(n) for family, n in zip(families, pair, strict=True)] for pair in ids]
    table = pd.DataFrame(rows, columns=names)
    table = table.assign(**{"fare": 2.5}) if weights and names else table
    text = table.to_csv(sep=sep, index=index, header=bool(names) or index)
    assert edges(read(text)) == set(map(tuple, rows))


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_an_adjacency_list_as_networkx_writes_it(read, delimiter):
    graph, file = nx.gnp_random_graph(30, 0.06, seed=1, directed=True), io.BytesIO()
    nx.write_adjlist(graph, file, delimiter=delimiter)
    found = read(file.getvalue(), layout="adjacency", label_type=int)
    assert found == Instance.from_neighbors(nx.to_dict_of_lists(graph))


def test_a_matrix_as_numpy_and_pandas_write_it(read):
    rng, file = np.random.default_rng(0), io.BytesIO()
    cells = rng.random((6, 5)) * (rng.random((6, 5)) < 0.4)
    np.savetxt(file, cells)
    assert read(file.getvalue(), layout="matrix") == Instance.from_dense(cells)
    grid = pd.DataFrame(cells, list("abcdef"), list("zyxwv"))
    for text in (grid.to_csv(), grid.to_csv(sep=";", decimal=","), (grid > 0).to_string()):
        assert read(text, layout="matrix") == Instance.from_dense(grid)
    with pytest.raises(ValueError, match="line 3: expected a number, found 'x'"):
        read(",p,q\na,1,0\nb,x,1\n", layout="matrix")
    with pytest.raises(ValueError, match="line 3: the row has 2 fields, not 3"):
        read(",p,q\na,1,0\nb,1\n", layout="matrix")


@settings(max_examples=50)
@given(
    st.lists(st.tuples(*[st.integers(1, 3)] * 2, st.booleans(), st.integers(8, 11)), min_size=1),
    st.booleans(),
)
def test_a_dynamic_graph_ends_as_networkx_leaves_it(read, events, is_undirected):
    graph = nx.Graph() if is_undirected else nx.DiGraph()
    for v, u, adds, _ in sorted(events, key=lambda event: event[3]):
        (graph.add_edges_from if adds else graph.remove_edges_from)([(v, u)])
    rows = "".join(f"{v} {u} {'+1' if adds else '-1'} {time}\n" for v, u, adds, time in events)
    found = read(f"% {'sym' if is_undirected else 'bip'} dynamic\n{rows}", label_type=int)
    assert edges(found) == set(graph.to_directed().edges)


def test_matrix_market_with_a_comment_of_numbers_and_infinite_entries(read):
    file = io.BytesIO()
    scipy.io.mmwrite(file, np.array([[np.inf, 2, 0], [3, 0, 1]]), comment="12 5")
    assert read(file.getvalue()).to_neighbors() == [(1,), (0, 2)]
