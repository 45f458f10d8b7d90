"""Runs the notebooks beside this file, and saves them with their outputs."""

from pathlib import Path

import nbclient
import nbformat

if __name__ == "__main__":
    folder = Path(__file__).parent
    for path in sorted(folder.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        # Timings would change every cell of the file on every run.
        nbclient.execute(notebook, cwd=str(folder), record_timing=False)
        nbformat.write(notebook, path)
