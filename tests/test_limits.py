"""Ctrl-C, the GIL and memory caps. Each case has an interpreter of its own."""

import sys

import pytest
from support import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX signals and RLIMIT_AS")

LONG_CALLS = {
    "run": "tamrs.run(tamrs.MinDegree(), wide)",
    "compare": "tamrs.compare([tamrs.MinDegree()], wide)",
    "match_many": "matcher.match_many(wide)",
    "generator": "[tamrs.generators.regular(4000, degree=2000) for _ in range(100)]",
}


@pytest.mark.parametrize("call", LONG_CALLS)
def test_ctrl_c_ends_a_long_call_and_leaves_objects_usable(call):
    """Left alone these calls take minutes, and the timer thread can only run if the GIL is free."""
    script = f"""
        import os, signal, threading, tamrs
        signal.signal(signal.SIGINT, signal.default_int_handler)
        wide = tamrs.Instance.from_counts({{tuple(range(200_000)): 2_000_000}})
        matcher = tamrs.Matcher(tamrs.MinDegree(), offline=wide, seed=0)
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            {LONG_CALLS[call]}
        except KeyboardInterrupt:
            print(matcher.arrivals, matcher.match([5]), tamrs.maximum_matching(wide).size)
    """
    assert run_python(script) == "0 5 200000\n"


TOO_LARGE = {
    "read(header + '1000000000000 1 1\\n1 1\\n')": "ValueError",
    "read(header + '1000000000 1000000000 1\\n1 1\\n')": "MemoryError",
    "read(header + '2 2 3000000000\\n1 1\\n')": "ValueError",
    "tamrs.run(tamrs.Ranking(), counted(10**15))": "ValueError",
    "tamrs.run(tamrs.Ranking(), counted(10**9))": "MemoryError",
    "tamrs.maximum_matching(counted(10**15)).assignment": "ValueError",
    "tamrs.Matcher(tamrs.Ranking(), offline=10**12)": "ValueError",
    "tamrs.Matcher(tamrs.MinDegree(), offline=10**9)": "MemoryError",
    "tamrs.Matcher(tamrs.Adaptive(), offline=4 * 10**8, horizon=5).match([0])": "MemoryError",
    "tamrs.Matcher(tamrs.Greedy(), offline=1).match_many(counted(10**9))": "MemoryError",
    "tamrs.maximum_matching(tamrs.Instance.from_neighbors([[0]], offline=10**9))": "MemoryError",
    "tamrs.generators.uniform(10**9, degree=3)": "MemoryError",
    "tamrs.compare([tamrs.Ranking()], counted(1), trials=10**12)": "ValueError",
    "counted(10**9).to_neighbors()": "MemoryError",
}


@pytest.mark.parametrize("call", TOO_LARGE, ids=range(len(TOO_LARGE)))
def test_too_large_an_input_is_refused_under_a_memory_cap(call, tmp_path):
    script = """
        import pathlib, resource, sys, tamrs
        pages = int(pathlib.Path("/proc/self/statm").read_text().split()[0])
        cap = pages * resource.getpagesize() + 2**30
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        header = "%%MatrixMarket matrix coordinate pattern general\\n"
        def read(text):
            pathlib.Path(sys.argv[2]).write_text(text)
            return tamrs.read(sys.argv[2])
        def counted(n):
            return tamrs.Instance.from_counts({(0,): n})
        try:
            eval(sys.argv[1])
        except (ValueError, MemoryError) as error:
            print(type(error).__name__)
    """
    assert run_python(script, call, tmp_path / "m.mtx") == TOO_LARGE[call] + "\n"
