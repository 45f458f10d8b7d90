"""The base install, the docs' code, the example and the notebooks."""

import doctest
import json
import os
import re
from importlib.metadata import metadata

import nbclient
import nbformat
import pytest
import tamrs
from samples import blocks, check_commands, check_python
from support import ROOT, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
DESCRIPTION = ROOT / "python" / "README.md"
EXTRAS = "scipy pandas polars pyarrow narwhals networkx matplotlib tqdm hypothesis python_calamine"


def test_importing_loads_no_extra():
    assert (
        run_python(
            "import sys, tamrs; print(set(sys.argv[1:]) & set(sys.modules))", *EXTRAS.split()
        )
        == "set()\n"
    )


def test_the_base_install_reads_and_compares_and_names_what_it_lacks(tmp_path):
    (tmp_path / "edges.csv").write_text("v,u\na,x\n")
    (tmp_path / "log.csv").write_text("t,v\n2024-01-01,a\n2024-01-08,a\n")
    script = """
        import sys
        sys.modules.update(dict.fromkeys(sys.argv[2:]))
        import tamrs._cli
        tamrs._cli.main(["compare", sys.argv[1]])
        log = sys.argv[1].replace("edges", "log")
        print(tamrs.backtest([tamrs.Greedy()], log, sys.argv[1], offline=None, time_column="t"))
        try:
            tamrs.read(sys.argv[1]).to_sparse()
        except ImportError as error:
            print(error)
    """
    output = run_python(script, tmp_path / "edges.csv", *EXTRAS.split())
    assert "Adaptive" in output
    assert "1 day from 2024-01-08" in output
    assert "pip install scipy" in output


def test_windows_gets_its_time_zones_with_the_base_install():
    (listed,) = re.findall(r"^dependencies = (.*)", (ROOT / "pyproject.toml").read_text(), re.M)
    assert json.loads(listed)[1:] == ["tzdata; sys_platform == 'win32'"]


def test_the_package_docstring():
    assert doctest.testmod(tamrs) == (0, 4)


@pytest.mark.parametrize(
    "page",
    [page for page in [*PAGES, DESCRIPTION] if blocks(page.read_text(), "pycon")],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_the_samples_in_the_docs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    check_python(text, page.name)
    assert not blocks(text, "python")
    assert "MAY_DIFFER" not in text


def test_the_commands_in_the_docs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_commands((ROOT / "docs" / "command.md").read_text())


def test_the_description_needs_no_file_beside_it():
    description = metadata("tamrs")["Description"]
    assert description.strip() == DESCRIPTION.read_text().strip()
    assert not re.search(r"\]\(|<img|<a ", description)


def test_the_docs_link_to_files_that_exist_and_name_the_whole_api():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    reference = (ROOT / "docs" / "api.md").read_text()
    modules = (
        tamrs,
        tamrs.baselines,
        tamrs.generators,
        tamrs.paper,
        tamrs.plot,
        tamrs.strategies,
        tamrs.testing,
    )
    assert [name for module in modules for name in module.__all__ if name not in reference] == []


def test_the_flights_example():
    output = run_python(
        "import runpy, sys; runpy.run_path(sys.argv[1], run_name='__main__')",
        ROOT / "examples" / "flights.py",
    )
    ratios = {name: float(own) for name, own in re.findall(r"^(\w+) .*? (0\.\d{4}) ", output, re.M)}
    assert 1 > ratios["Adaptive"] > ratios["LeastFlexible"] + 0.03 > ratios["Greedy"]
    assert ratios["Adaptive"] > ratios["BidPrices"] - 0.003
    gains = re.findall(r"\d+\.\d%", output.splitlines()[-1])
    assert len(gains) == 2
    assert all(gain in PAGES[0].read_text() for gain in gains)


@pytest.mark.parametrize("name", ["tour", "paper"])
def test_the_notebooks_come_with_their_outputs_and_still_run(name):
    def pictures():
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert not [output for output in outputs if output.get("name") == "stderr"]
        return sum("image/png" in output.get("data", {}) for output in outputs)

    notebook = nbformat.read(ROOT / "examples" / f"{name}.ipynb", as_version=4)
    assert all(cell.outputs for cell in notebook.cells if cell.cell_type == "code")
    stored = pictures()
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": ROOT / "examples"}}).execute(
        env={**os.environ, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    )
    assert pictures() == stored >= 3
