import gzip
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.io
import tamrs
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import edges, mostly_long
from tamrs import Instance, TamrsWarning

CLEAN = "rider,car\nZoë,NA\n007,a#1\nNew York,NA\n007,b/2\n"
EXPECTED = Instance.from_edges(["Zoë", "007", "New York", "007"], ["NA", "a#1", "NA", "b/2"])
BANNER = "%%MatrixMarket matrix coordinate real general\n"


SAVED = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", ", ", " ; ")},
    **{
        f"line end {end!r}": CLEAN.replace("\n", end)
        for end in ("\r\n", "\r", "\r\r\n", "\n\n", "  \n", ",\n", "\n,\n")
    },
    "no last line end": CLEAN.rstrip(),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Rides of week 3\n" + CLEAN,
    "padded title": "Rides,\n,\n" + CLEAN,
    "title with a comma": "Rides, week 3\n" + CLEAN,
    "wider title": "Rides,week,3\n\n" + CLEAN,
    "comments": "# exported, at night\n" + CLEAN + "# end\n",
    "commented header": "#" + CLEAN,
    "repeated header": CLEAN + CLEAN,
    "a column of amounts": CLEAN.replace("\n", ",2.5\n").replace("2.5", "fare", 1),
    "padded quotes": CLEAN.replace(",NA", ', "NA"'),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "whitespace": CLEAN.replace("New York", '"New York"').replace(",", "   "),
    "row numbers": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
}


@pytest.mark.parametrize("variant", SAVED)
def test_a_file_as_people_save_it(read, variant):
    assert read(SAVED[variant]) == EXPECTED


@pytest.mark.parametrize("encoding", ["cp1250", "iso8859-2", "utf-16", "utf-16-le", "utf-32"])
def test_text_that_is_not_utf_8_needs_its_encoding(read, encoding):
    content = "rider,car\nann,Łódź\nbo,Wrocław\n".encode(encoding)
    with pytest.raises(ValueError, match=r"line [12]: .*not UTF-8.*encoding="):
        read(content)
    assert set(read(content, encoding=encoding).offline_labels) == {"Łódź", "Wrocław"}


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n3 4\n",
        "1,2\n3,4",
        "1;2;0,5\n3;4;1,5\n",
        "% bip unweighted\n% 2 2 2\n1 2 \n3 4 ",
        "# Nodes: 4 Edges: 2\n# From\tTo\n1\t2\n3\t4\n",
        "1 2\t1\t99\n3 4\t1\t98\n",
        "% bip\n1 2 0.5\n3 4\n",
        "1;2,0.5\n3;4,1.5\n",
        "1 2 {'a': 1, 'b': 2}\n3 4 {'a': 1, 'b': 2}\n",
        "My own edges\nfrom to\n1 2\n3 4\n",
    ],
)
def test_numeric_edge_lists(read, text):
    assert edges(read(text)) == {("1", "2"), ("3", "4")}
    assert edges(read(text, label_type=int)) == {(1, 2), (3, 4)}


def test_options(read):
    assert read("a,x\nb,y\n", header=False).n_edges == 2
    assert edges(read("0,1\n2,3\n", header=True)) == {("2", "3")}
    assert edges(read("n,from,to\n1,a,x\n", online_column="to", offline_column=1)) == {("x", "a")}
    assert edges(read("a:b\nc,d:e\n", delimiter=":", header=True)) == {("c,d", "e")}
    assert read("v,u\na,x\n", offline={"y": 1, "x": 3}).capacities == {"y": 1, "x": 3}


def test_what_is_no_edge_is_counted(read):
    with pytest.warns(TamrsWarning, match=r"edges.txt: .*missing end, 2 in all.*line 2"):
        assert read("v,u\na,\nb,x\n,y\n") == Instance.from_neighbors(
            {"a": [], "b": ["x"]}, offline=["x", "y"]
        )
    with pytest.warns(TamrsWarning, match="stored zeros, 1 in all"):
        assert edges(read(BANNER + "2 2 2\n1 1 0.0e0\n2 2 -.5\n")) == {(1, 1)}


@pytest.mark.parametrize("banner", ["", BANNER, BANNER[1:].replace("general", "symmetric")])
def test_a_comment_may_stand_in_for_the_size_line(read, banner):
    found = read(banner + "% 2 3\r\n3 1 1.5\r\n1 2 7\r\n")
    assert (edges(found), found.n_offline) == ({(2, 0), (0, 1)}, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("rider\nann\n", "needs two columns"),
        ("v,u\na,x\nb,y,z\n", "line 3.*3 fields, not 2"),
        ("v,u,w\na,x,1\nb,y", "line 3.*cut off"),
        ('v,u\na,x\n"b,y\nc,z\n', "line 3.*never closed"),
        ('v,u\na,"x\nb,"y\nc,z\n', "line 2.*never closed"),
        (BANNER + "9 9 4000000000\n1 1 1\n", "cut off"),
        ("a;b,c\nd;e,f\n", "could be ';' or ','"),
        (",a,b\nx,0,1\ny,1,0\n", "layout='matrix'"),
        ("% bip\n% 3 2 2\n1 1\n2 2\n", "line 2 declares 3 edges.*cut off"),
        ("2 2 2\n1 1\n2 2\n", "line 1.*3 fields, not 2"),
        ("v,u\né,é\n".encode() + b"\xff,x\n", "line 3.*not UTF-8"),
        (gzip.compress(CLEAN.encode())[:-9], "gzip data is cut off"),
        (b"PK\x03\x04abc", "workbook"),
        (BANNER, "before its size line"),
        (BANNER + "2 2 3\n1 1 1\n", "need 9 numbers, and it has 3"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1\n", "need 3 numbers, and it has 6"),
        (BANNER + "2 2 1\n3 1 1\n", "Line 3: Row index"),
        (BANNER + "2 2 1\n1 1 1,5\n", "line 3: '1,5' is no number"),
        (BANNER + "2 2 1\n1 1 1.2.3\n", "line 3: '1.2.3' is no number"),
        (BANNER + "1000000000000 1 1\n1 1 1\n", "past the limit"),
        (BANNER.replace("general", "symmetric") + "2 3 0\n", "must be square"),
        (BANNER.replace("matrix", "vector") + "2 1\n", "cannot be read"),
    ],
)
def test_what_is_wrong_is_refused_with_file_and_line(read, content, message):
    with pytest.raises(ValueError, match=f"edges.txt: .*{message}"):
        read(content)


def test_what_scipy_alone_would_misread_or_crash_on(read):
    assert read(BANNER.replace("real", "integer") + "1 1 1\n1 1 0.5\n").n_edges == 1
    assert read(BANNER.replace("coordinate", "array") + "0 3\n").n_offline == 3
    with pytest.raises(ValueError, match="need 2 numbers, and it has 3"):
        read(BANNER.replace("real", "pattern") + "1 1 1\n1 1 0\n")


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
def test_matrix_market_as_scipy_writes_it(tmp_path, symmetry, dense):
    rng = np.random.default_rng(0)
    lower = np.tril(rng.normal(size=(7, 7)) * (rng.random((7, 7)) < 0.4))
    matrix = {
        "general": lower[:5],
        "symmetric": lower + lower.T,
        "skew-symmetric": lower - lower.T,
        "hermitian": 1j * (lower - lower.T),
    }[symmetry]
    scipy.io.mmwrite(
        tmp_path / "m.mtx", matrix if dense else sparse.coo_array(matrix), symmetry=symmetry
    )
    assert tamrs.read(tmp_path / "m.mtx") == Instance.from_dense(matrix)


@pytest.mark.parametrize(
    "label", mostly_long(["{}", "id-{}", "{}x", "id-{:05}", "line\n{}", "a long shared start {}"])
)
def test_a_file_that_is_read_in_parts_agrees_with_pandas(tmp_path, label):
    numbers = np.random.default_rng(0).integers(0, 50_000, (800_000, 2))
    table = pd.DataFrame(numbers, columns=["v", "u"]).apply(lambda own: own.map(label.format))
    table.loc[700_000, "u"] = ""
    table.to_csv(tmp_path / "big.csv", index=False)
    with pytest.warns(TamrsWarning) as caught:
        found = tamrs.read(tmp_path / "big.csv", label_type=int if label == "{}" else str)
    assert f"line {700_000 * (1 + 2 * label.count(chr(10))) + 2}" in str(caught[0].message)
    table = table.drop(700_000)
    assert found == Instance.from_frame(table.astype(int) if label == "{}" else table)


@pytest.mark.parametrize("last", ["z,y\n", "é,y\n", "z,y\x1a"])
def test_a_long_file_is_decoded_like_a_short_one(read, last):
    found = read("v,u\n" + f"{'a' * 99},x\n" * 200_000 + last)
    assert edges(found) == {("a" * 99, "x"), (last[0], "y")}


def test_a_matrix_that_is_read_in_parts(tmp_path):
    matrix = sparse.random_array((9000, 7000), density=0.006, random_state=0)
    scipy.io.mmwrite(tmp_path / "big.mtx", matrix)
    assert tamrs.read(tmp_path / "big.mtx") == Instance.from_sparse(matrix)
    with (tmp_path / "big.mtx").open("a") as file:
        file.write("1 1 1\n")
    with pytest.raises(ValueError, match="entries need"):
        tamrs.read(tmp_path / "big.mtx")


labels = st.text(st.sampled_from('ab07 ,;"#%é\t'), min_size=1, max_size=4)
trimmed = labels.filter(lambda label: label == label.strip())


@given(st.lists(st.tuples(trimmed, trimmed), min_size=1, max_size=6))
def test_any_quoted_label_stays_as_typed(read, pairs):
    rows = [",".join('"' + label.replace('"', '""') + '"' for label in pair) for pair in pairs]
    found = read("\n".join(["v,u", *rows]), online_column="v", offline_column="u", delimiter=",")
    assert edges(found) == set(pairs)


@given(
    st.data(),
    st.sampled_from([*SAVED.values(), BANNER + "2 2 2\n1 1 1\n2 2 1.5\n", "% 2 2\n1 2\n2 1\n"]),
)
def test_a_damaged_file_gives_an_instance_or_names_itself(read, data, content):
    content = bytearray(content.encode() if isinstance(content, str) else content)
    start = data.draw(st.integers(0, len(content)))
    content[start : start + data.draw(st.integers(0, 30))] = data.draw(
        st.binary(max_size=3) | labels.map(str.encode)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TamrsWarning)
        try:
            header = data.draw(st.sampled_from([None, True, False]))
            layout = data.draw(st.sampled_from([None, None, "undirected", "adjacency", "matrix"]))
            outcome = repr(read(bytes(content), header=header, layout=layout))
        except ValueError as error:
            outcome = str(error)
    assert outcome.startswith("<Instance") or "edges.txt: " in outcome
