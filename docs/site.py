"""A hook of MkDocs that adds the README, the examples and the API pages to the site."""

import importlib
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent
SUBMODULES = ("baselines", "generators", "paper", "plot", "strategies", "testing")
MODULES = ("tamrs", *(f"tamrs.{name}" for name in SUBMODULES))


def on_config(config: MkDocsConfig) -> None:
    nav: Any = config.nav
    nav[-1]["API"] += [f"api/{module}.md" for module in MODULES]


def on_files(files: Files, config: MkDocsConfig) -> None:
    def add(path: str, content: Any) -> None:
        files.append(File.generated(config, path, content=content))

    add("index.md", (ROOT / "README.md").read_text().replace("](docs/", "]("))
    add("CHANGELOG.md", (ROOT / "CHANGELOG.md").read_text().replace("](docs/", "]("))
    for path in [ROOT / "LICENSE", *(ROOT / "examples").glob("*.*")]:
        add(path.relative_to(ROOT).as_posix(), path.read_bytes())
    for name in MODULES:
        module = importlib.import_module(name)
        entries = (f"::: {name}.{own}" for own in module.__all__ if callable(getattr(module, own)))
        summary = (module.__doc__ or "").partition("\n")[0]
        add(f"api/{name}.md", "\n\n".join([f"# {name}", summary, *entries]))


def on_page_markdown(markdown: str, **_: object) -> str:
    """What lies beside `docs` in a clone lies within it in the site."""
    inside = re.sub(r"\]\(((?:\.\./)*)\.\./(?=examples/|README\.md)", r"](\1", markdown)
    return inside.replace("README.md", "index.md")
