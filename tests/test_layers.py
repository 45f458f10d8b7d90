"""The core's layers. import-linter holds those of the Python package."""

import re

from support import ROOT

SOURCE = ROOT / "rust" / "core" / "src"


def test_each_module_of_the_core_uses_only_the_groups_below_it():
    groups = [
        re.findall(r"^(?:pub )?mod (\w+);", group, re.M)
        for group in (SOURCE / "lib.rs").read_text().split("\n\n")
    ]
    depth = {module: i for i, group in enumerate(groups) for module in group}
    files = [path for path in SOURCE.rglob("*.rs") if path.name != "lib.rs"]
    assert files
    for path in files:
        own = path.relative_to(SOURCE).parts[0].removesuffix(".rs")
        # A name taken from the crate's root would hide where it lives, so it has no depth.
        used = set(re.findall(r"\bcrate::(\w+|\{)", path.read_text())) - {own}
        assert [name for name in used if depth.get(name, -1) <= depth[own]] == [], path
