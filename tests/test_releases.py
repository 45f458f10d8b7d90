"""The examples of each released manual still work, with the changelog's upgrade steps applied."""

import re

import pytest
from samples import blocks, check_commands, check_python
from support import ROOT

PAGES = {
    f"{release.stem}/{name}": text
    for release in sorted((ROOT / "tests" / "releases").glob("*.md"))
    for name, text in re.findall(r"^## (\S+)\n(.*?)(?=^## |\Z)", release.read_text(), re.M | re.S)
}


@pytest.mark.parametrize("name", PAGES)
def test_the_examples_of_a_released_page(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if blocks(PAGES[name], "console"):
        check_commands(PAGES[name])
    else:
        check_python(PAGES[name], name)
