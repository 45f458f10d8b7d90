"""Every public name has a docstring with an entry for each parameter, and its examples run."""

import doctest
import inspect
import re

import pytest
import tamrs

MODULES = ("baselines", "generators", "paper", "plot", "strategies", "testing")

# Users get these from the package, and never build them.
RESULTS = (
    "Adaptation Arrival Backtest Certificate Claim Comparison Explanation Hedging Instance "
    "Matching Quote Result SampleReport Score Setting Summary Sweep TamrsWarning TestReport"
)


def members(kind):
    """The public ones that this package defines."""
    names = {name for name in dir(kind) if not name.startswith("_")}
    foreign = (dir(base) for base in kind.__mro__ if not base.__module__.startswith("tamrs"))
    return sorted(names.difference(*foreign))


def public():
    for module in (tamrs, *(getattr(tamrs, name) for name in MODULES)):
        for name in module.__all__:
            value = getattr(module, name)
            if callable(value):
                yield f"{module.__name__}.{name}", value
            for member in members(value) if inspect.isclass(value) else ():
                own = getattr(value, member, None)
                if inspect.isroutine(own) or isinstance(own, property):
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
