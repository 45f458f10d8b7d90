site_name: tamrs
site_description: Online bipartite matching with untrusted forecasts
# The pages then open from a folder, with no server.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/site.py]
exclude_docs: |
  site.py
  __pycache__/
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
validation:
  links:
    anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            # Some methods are compiled, so the source alone does not show them.
            force_inspection: true
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }
            inherited_members: true
            filters: ["!^_"]
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
nav:
  - Home: index.md
  - Guides:
      - guides/paper.md
      - guides/fleet.md
      - guides/bookings.md
      - guides/budgets.md
  - The model:
      - concepts.md
      - weights.md
      - times.md
      - claims.md
      - policies.md
  - Using it:
      - input.md
      - graphs.md
      - backtest.md
      - explain.md
      - live.md
      - command.md
  - Research:
      - experiments.md
      - baselines.md
      - testing.md
  - How it works:
      - adaptive.md
      - hedged.md
      - finite-test.md
      - guarantees.md
      - proofs.md
      - quality.md
      - benchmarks.md
      - architecture.md
  - CHANGELOG.md
  - API:
      - api.md
