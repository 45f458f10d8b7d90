"""The layers of the two crates. import-linter holds those of the Python package."""

import re

import pytest
from support import ROOT


@pytest.mark.parametrize("crate", ["core", "bindings"])
def test_each_module_uses_only_the_groups_below_it(crate):
    source = ROOT / "rust" / crate / "src"
    groups = [
        re.findall(r"^(?:pub )?mod (\w+);", group, re.M)
        for group in (source / "lib.rs").read_text().split("\n\n")
    ]
    depth = {module: i for i, group in enumerate(groups) for module in group}
    files = [path for path in source.rglob("*.rs") if path.name != "lib.rs"]
    assert files
    for path in files:
        own = path.relative_to(source).parts[0].removesuffix(".rs")
        # A name taken from the crate's root would hide where it lives, so it has no depth.
        used = set(re.findall(r"\bcrate::(\w+|\{)", path.read_text())) - {own}
        assert [name for name in used if depth.get(name, -1) <= depth[own]] == [], path
