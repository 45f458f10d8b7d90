"""Runs the samples of a Markdown text, in the current folder."""

import doctest
import re
import shlex
import subprocess
import sys

from matplotlib import pyplot

MAY_DIFFER = doctest.register_optionflag("MAY_DIFFER")


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return bool(optionflags & MAY_DIFFER) or super().check_output(want, got, optionflags)


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


def check_python(text, name):
    source = "\n".join(blocks(text, "pycon"))
    samples = doctest.DocTestParser().get_doctest(source, {"__name__": "__main__"}, name, name, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(Checker(), optionflags=flags).run(samples)
    pyplot.close("all")
    assert outcome.attempted
    assert not outcome.failed


def check_commands(text):
    """Each `csv` block is first written to the file that is named just above it."""
    for name, content in re.findall(r"`(\w+\.csv)`:\n\n```csv\n(.*?)^```", text, re.M | re.S):
        with open(name, "w") as file:
            file.write(content)
    examples = "".join(blocks(text, "console")).split("$ ")[1:]
    assert examples
    for command, _, expected in (example.partition("\n") for example in examples):
        arguments = [sys.executable, "-m", *shlex.split(command, comments=True)]
        done = subprocess.run(arguments, capture_output=True, text=True)
        if "MAY_DIFFER" in command:
            assert done.returncode == (1 if expected.startswith("tamrs: error") else 0)
        else:
            assert done.stdout + done.stderr == expected
