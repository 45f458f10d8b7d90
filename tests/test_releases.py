"""Every public name, argument and flag of each release still works.

`python tests/test_releases.py NAME` adds the list for a release. Never rewrite an old one.
"""

import argparse
import dataclasses
import importlib.util
import inspect
import json
import sys
from pathlib import Path

import pytest

RELEASES = sorted((Path(__file__).parent / "releases").glob("*.json"))
MODULES = ["", ".baselines", ".generators", ".paper", ".plot", ".strategies", ".testing"]
OPERATORS = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__"}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
REQUIRED = "required"
# None still means random order where there are no times, strings for a text's labels, a lag of
# seven days, and a planned share of 1 where the plans match every arrival.
SAME_DEFAULTS = {
    ("lag", "7", "None"),
    ("order", "'random'", "None"),
    ("label_type", "...", "None"),
    ("planned_share", "1.0", "None"),
}


def parameters(function):
    """The name, the kind and the default of each. A default that is no plain value is "..."."""

    def default(own):
        if own.default is own.empty and not own.kind.name.startswith("VAR"):
            return REQUIRED
        return repr(own.default) if isinstance(own.default, str | int | float | None) else "..."

    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[own.name, own.kind.name, default(own)] for own in listed]


def members(kind):
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    names = {name for name in dir(kind) if not name.startswith("_") or name in OPERATORS}
    foreign = (dir(base) for base in kind.__mro__ if not base.__module__.startswith("tamrs"))
    return sorted(names.difference(*foreign).union(fields, OPERATORS & names))


def signatures():
    found = {}
    for module in (f"tamrs{name}" for name in MODULES):
        if importlib.util.find_spec(module) is None:
            continue
        for name in importlib.import_module(module).__all__:
            value = getattr(sys.modules[module], name)
            found[f"{module}.{name}"] = parameters(value)
            for member in members(value) if inspect.isclass(value) else ():
                found[f"{module}.{name}.{member}"] = parameters(getattr(value, member, None))
    return found


def commands(parser):
    (subparsers,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {"tamrs": parser} | subparsers.choices


def flags(parser):
    return {
        f"{name} {flag}": [action.nargs != 0, action.required, list(action.choices or ())]
        for name, command in commands(parser).items()
        for flag, action in command._option_string_actions.items()
    }


def breaks(old, new):
    """What a call that fitted the parameters `old` could miss in `new`."""
    by_name = {
        name: (position, kind, default) for position, (name, kind, default) in enumerate(new)
    }
    for position, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            yield from [f"lost *{name}"] * (kind not in [own[1] for own in new])
            continue
        if name not in by_name:
            yield f"lost {name}"
            continue
        place, now, usual = by_name.pop(name)
        if now not in (kind, "POSITIONAL_OR_KEYWORD") or (kind in POSITIONAL and place != position):
            yield f"moved {name}"
        if default not in (REQUIRED, usual) and (name, default, usual) not in SAME_DEFAULTS:
            yield f"changed the default of {name}"
    yield from (f"demands {name}" for name, own in by_name.items() if own[2] == REQUIRED)


releases = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)


@releases
def test_each_name_takes_the_arguments_that_it_took(release):
    now, faults = signatures(), []
    for name, old in json.loads(release.read_text())["signatures"].items():
        if name not in now or (old is not None and now[name] is None):
            faults.append(f"{name} is gone")
        elif old is not None:
            faults += [f"{name} {fault}" for fault in breaks(old, now[name])]
    assert faults == []


@releases
def test_each_flag_and_each_short_form_of_it_means_what_it_meant(release):
    from tamrs._cli.parser import parser

    old, now, parsers = (
        json.loads(release.read_text())["flags"],
        flags(parser()),
        commands(parser()),
    )
    for key, (takes_value, _, choices) in old.items():
        assert now[key][0] == takes_value, key
        assert set(choices) <= set(now[key][2]) or not now[key][2], key
        name, flag = key.split()
        for short in (flag[:length] for length in range(3, len(flag))):
            if sum(other.startswith(f"{name} {short}") for other in old) == 1:
                meant = {found[0] for found in parsers[name]._get_option_tuples(short)}
                assert meant == {parsers[name]._option_string_actions[flag]}, f"{name} {short}"
    known = {key.split()[0] for key in old}
    demanded = {key for key, own in now.items() if own[1] and key.split()[0] in known}
    assert demanded <= {key for key, own in old.items() if own[1]}


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (lambda records, n=1, more=2, *, seed=None, also=0: 0, None),
        (lambda records, is_iid, n=1, *, seed=None: 0, "demands is_iid"),
        (lambda records, *, n=1, seed=None: 0, "moved n"),
        (lambda records, n=2, *, seed=None: 0, "changed the default of n"),
        (lambda records, n=1: 0, "lost seed"),
    ],
)
def test_a_break_is_told_from_an_addition(new, fault):
    found = list(breaks(parameters(lambda records, n=1, *, seed=None: 0), parameters(new)))
    assert fault in found if fault else not found


def test_a_summary_needs_only_its_records():
    import tamrs

    instance = tamrs.generators.uniform(30, degree=2, seed=1)
    comparison = tamrs.compare([tamrs.Greedy()], instance, trials=4, seed=1)
    assert tamrs.Summary.of(comparison.records) == comparison["Greedy"]


def record(name, parser):
    parts = {"signatures": signatures(), "flags": flags(parser)}
    lines = (
        ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in p.items())
        for p in parts.values()
    )
    text = ",\n".join(f'"{part}": {{\n{own}\n}}' for part, own in zip(parts, lines, strict=True))
    with (Path(__file__).parent / "releases" / f"{name}.json").open("x") as file:
        file.write(f"{{{text}}}\n")


if __name__ == "__main__":
    record(sys.argv[1], importlib.import_module("tamrs._cli.parser").parser())
