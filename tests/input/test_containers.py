"""Compressed files, archives, Parquet and workbooks."""

import bz2
import datetime
import gzip
import io
import lzma
import sys
import tarfile
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import edges, run_python
from tamrs import Instance, TamrsWarning

ROWS = [("rider", "car"), ("Zoë", "007"), ("Zoë", "NA"), ("a, b", "007")]
CSV = 'rider,car\nZoë,007\nZoë,NA\n"a, b",007\n'.encode()
TABLE = pd.DataFrame(ROWS[1:], columns=ROWS[0])
EXPECTED = Instance.from_frame(TABLE)


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    def write(file):
        with zipfile.ZipFile(file, "w", method) as archive:
            for name, data in files.items():
                archive.writestr(name, data)

    return written(write)


def tarred(files, mode="w"):
    def write(file):
        with tarfile.open(fileobj=file, mode=mode) as archive:
            for name, data in files.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(data)
                archive.addfile(entry, io.BytesIO(data))

    return written(write)


def workbook(far_cell=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if far_cell:
        sheet[far_cell] = 1
    return written(book.save)


def opendocument(rows):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(
        f"<table:table-row>{''.join(map(cell.format, r))}</table:table-row>" for r in rows
    )
    content = (
        f'<office:spreadsheet><table:table table:name="s">{body}</table:table></office:spreadsheet>'
    )
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mimetype, "META-INF/manifest.xml": "<a/>", "content.xml": content})


PACKED = {
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "gzip in two parts": gzip.compress(CSV[:9]) + gzip.compress(CSV[9:]),
    "zip": zipped({"rides.csv": CSV}),
    "zip from a Mac": zipped({"d/": "", "d/r.csv": CSV, "d/.DS_Store": "x", "__MACOSX/d/._r": "x"}),
    "zip of gzip": zipped({"rides.csv.gz": gzip.compress(CSV)}),
    **{f"tar {kind}": tarred({"./r.csv": CSV}, f"w:{kind}") for kind in ("", "gz", "bz2", "xz")},
    "as KONECT packs": tarred({"r/README.r": b"x", "r/meta.r": b"x", "r/out.r": CSV}, "w:bz2"),
    "Parquet from pandas": written(TABLE.to_parquet),
    "Parquet with an index": written(TABLE.set_index("rider").to_parquet),
    "Parquet from Polars": written(pl.DataFrame(TABLE).write_parquet),
    "Parquet of lists": written(TABLE.groupby("rider").agg(list).reset_index().to_parquet),
    "zip of Parquet": zipped({"rides.parquet": written(TABLE.to_parquet)}),
    "Excel": workbook(rides=ROWS),
    "Excel from pandas": written(TABLE.to_excel),
    "Excel with a title and a margin": workbook(
        cover=[["Our rides"]],
        rides=[[], [None, "Rides, week 3"], [], *([None, *row] for row in ROWS)],
    ),
    "OpenDocument": opendocument(ROWS),
}


@pytest.mark.parametrize("form", PACKED)
def test_a_container_gives_what_its_table_gives(read, form):
    assert read(PACKED[form]) == EXPECTED


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_one_of_several_files_is_chosen_by_name(read, pack):
    archive = pack({"data/old.csv": b"v,u\n1,2\n", "data/new.csv": CSV})
    assert read(archive, member="new.csv") == read(archive, member="data/new.csv") == EXPECTED
    for member in (None, "gone.csv"):
        with pytest.raises(ValueError, match=r"member=.*'data/old.csv', 'data/new.csv'"):
            read(archive, member=member)
    with pytest.raises(ValueError, match="member= needs an archive"):
        read(CSV, member="new.csv")


def test_one_of_several_sheets_is_chosen_by_name(read):
    book = workbook(new=ROWS, old=[(1, 2)])
    assert read(book, member="new") == EXPECTED
    assert edges(read(book, member="old")) == {("1", "2")}
    for member in (None, "gone"):
        with pytest.raises(ValueError, match=r"member=.*'new', 'old'"):
            read(book, member=member)


def test_cells_are_read_as_they_are_shown_and_rows_keep_their_numbers(read):
    rows = [(), ("rider", "car"), (7, datetime.date(2024, 3, 1)), (8, None), (10**14, 1.5)]
    with pytest.warns(TamrsWarning, match=r"missing end, 1 in all.*line 4"):
        assert edges(read(workbook(s=rows))) == {("7", "2024-03-01"), ("100000000000000", "1.5")}


def test_parquet_keeps_its_types_unless_asked(read):
    table = pa.table({"fare": [0.5, 1], "rider": [2**60 + 1, None], "car": ["7", "8"]})
    file, columns = (
        written(lambda f: pq.write_table(table, f)),
        {"online_column": "rider", "offline_column": "car"},
    )
    for label_type, pair in {
        None: (2**60 + 1, "7"),
        str: (str(2**60 + 1), "7"),
        int: (2**60 + 1, 7),
    }.items():
        with pytest.warns(TamrsWarning, match="missing end, 1 in all"):
            assert edges(read(file, label_type=label_type, **columns)) == {pair}


@pytest.mark.parametrize("form", ["bzip2", "xz", "zip", "tar ", "Parquet from pandas", "Excel"])
def test_a_cut_off_container_is_refused(read, form):
    whole = PACKED[form].rstrip(b"\0")
    with pytest.raises(ValueError, match=r"edges.txt: .*cut off or damaged"):
        read(whole[:-15])


@settings(max_examples=60)
@given(st.sampled_from([form for form in PACKED if "Excel " not in form]), st.data())
def test_a_damaged_container_gives_an_instance_or_names_itself(read, form, data):
    content = bytearray(PACKED[form])
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TamrsWarning)
        try:
            outcome = repr(read(bytes(content)))
        except ValueError as error:
            outcome = str(error)
    assert outcome.startswith("<Instance") or "edges.txt: " in outcome


@pytest.mark.parametrize(
    ("form", "module", "hint"),
    [
        ("Excel", "python_calamine", "'workbooks' extra.*pip install python-calamine"),
        ("Parquet from Polars", "pyarrow", "'parquet' extra.*pip install pyarrow"),
    ],
)
def test_a_missing_extra_is_named(read, monkeypatch, form, module, hint):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=hint):
        read(PACKED[form])


def repeated_parquet():
    def write(file):
        block = pa.table({"v": np.zeros(10**6, np.int8), "u": np.zeros(10**6, np.int8)})
        with pq.ParquetWriter(file, block.schema) as writer:
            for _ in range(20):
                writer.write_table(block)

    return written(write)


def zip_that_declares(size):
    archive = bytearray(zipped({"rides.csv": CSV}))
    at = archive.rindex(b"PK\x01\x02") + 24
    archive[at : at + 4] = size.to_bytes(4, "little")
    return archive


MEGABYTE = b"1 2\n" * 2**18
BOMBS = {
    "gzip": lambda: gzip.compress(MEGABYTE) * 3000,
    "xz": lambda: lzma.compress(MEGABYTE) * 3000,
    "gzip of gzip": lambda: gzip.compress(gzip.compress(MEGABYTE) * 30_000),
    "blank lines": lambda: gzip.compress(b"\n" * 2**20) * 30,
    "wide lines": lambda: gzip.compress(b"a " * 2**22 + b"\n") * 10,
    "zip": lambda: zip_that_declares(2**32 - 2),
    "Parquet": repeated_parquet,
    "far cell": lambda: workbook("ZZ100000", s=ROWS),
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
@pytest.mark.parametrize("bomb", BOMBS)
def test_a_bomb_is_refused_under_a_memory_cap(bomb, tmp_path):
    (tmp_path / "bomb").write_bytes(BOMBS[bomb]())
    script = """
        import resource, sys
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        import tamrs
        try:
            tamrs.read(sys.argv[1])
        except ValueError as error:
            print(error)
    """
    causes = {"far cell": "more cells than", "blank lines": "no rows", "wide lines": "many fields"}
    assert causes.get(bomb, "archive bomb") in run_python(script, tmp_path / "bomb")


def test_an_error_cell_of_opendocument_is_refused(read):
    with zipfile.ZipFile(io.BytesIO(opendocument([*ROWS, ("bo", "#REF!")]))) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    error = ' office:string-value="" calcext:value-type="error"><text:p>#'
    parts["content.xml"] = parts["content.xml"].replace("><text:p>#", error)
    with pytest.raises(ValueError, match="line 5: '#REF!' is a spreadsheet's error"):
        read(zipped(parts))


def test_a_damaged_parquet_list_is_refused_wherever_the_damage_is(read):
    whole, outcomes = PACKED["Parquet of lists"], set()
    for at in range(4, len(whole), 3):
        content = bytearray(whole)
        content[at] ^= 1
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TamrsWarning)
            try:
                outcomes.add(type(read(bytes(content))))
            except ValueError:
                outcomes.add(ValueError)
    assert outcomes == {Instance, ValueError}
