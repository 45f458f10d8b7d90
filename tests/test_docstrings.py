"""Every public name has a docstring with an entry for each parameter, and its examples run."""

import doctest
import inspect
import re

import pytest
import tamrs
from test_releases import MODULES, members

# Users get these from the package, and never build them.
RESULTS = (
    "Adaptation Arrival Backtest Certificate Claim Comparison Explanation Hedging Instance "
    "Matching Quote Result SampleReport Setting Summary Sweep TamrsWarning TestReport"
)


def public():
    for module in (getattr(tamrs, name[1:], tamrs) for name in MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            if callable(value):
                yield f"{module.__name__}.{name}", value
            for member in members(value) if inspect.isclass(value) else ():
                own = getattr(value, member, None)
                if member[0] != "_" and (inspect.isroutine(own) or isinstance(own, property)):
                    yield f"{module.__name__}.{name}.{member}", own


PUBLIC = dict(public())


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_each_of_its_parameters(name):
    value, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    assert text
    if not callable(value) or name.rpartition(".")[2] in RESULTS.split():
        return
    sections = re.findall(r"Parameters\n-+\n(.*?)(?:\n\n|\Z)", text, re.S)
    heads = re.findall(r"^(\S[^:\n]*)", "\n".join(sections), re.M)
    described = set(re.findall(r"\w+", " ".join(heads)))
    assert described == set(inspect.signature(value).parameters) - {"self"}


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in inspect.getdoc(PUBLIC[name])])
def test_the_examples_of_a_public_name(name):
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
