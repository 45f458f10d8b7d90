"""Signal handlers, threads and processes. What could hang has an interpreter of its own."""

import pickle
import sys
import threading
from contextvars import ContextVar

import pytest
import tamrs
from support import FirstFree, run_python
from tamrs import Instance, generators

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX signals and fork")


@posix
@pytest.mark.parametrize("touch", ["matcher.size", "matcher.match([0])", "pickle.dumps(matcher)"])
def test_a_signal_handler_that_touches_a_busy_matcher_gets_an_error(touch):
    """Left alone, the batch takes minutes."""
    script = f"""
        import pickle, signal, tamrs
        wide = tamrs.Instance.from_counts({{tuple(range(200_000)): 2_000_000}})
        matcher = tamrs.Matcher(tamrs.MinDegree(), offline=wide, seed=0)
        signal.signal(signal.SIGALRM, lambda *_: {touch})
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        try:
            matcher.match_many(wide)
        except RuntimeError as error:
            print("signal handler" in str(error), matcher.arrivals, matcher.match([5]))
    """
    assert run_python(script) == "True 0 5\n"


@posix
def test_a_signal_handler_may_ask_for_the_optimum_that_is_being_computed():
    script = """
        import signal, tamrs
        instance, answers = tamrs.generators.uniform(2 * 10**6, degree=3, seed=0), []
        def handler(*_):
            try:
                answers.append(tamrs.maximum_matching(instance).size)
            except RuntimeError:
                answers.append("busy")
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, 0.02)
        size = tamrs.maximum_matching(instance).size
        print(answers in (["busy"], [size]), size == tamrs.maximum_matching(instance).size)
    """
    assert run_python(script) == "True True\n"


def test_a_policy_that_touches_its_own_matcher_gets_an_error():
    script = """
        import tamrs
        class Curious(tamrs.CustomPolicy):
            def choose(self, arrival):
                matcher.size
        matcher = tamrs.Matcher(Curious(), offline=1)
        for call in (lambda: matcher.match([0]), lambda: matcher.match_many([[0]])):
            try:
                call()
            except RuntimeError as error:
                print("busy" in str(error), matcher.arrivals)
    """
    assert run_python(script) == "True 0\n" * 2


@posix
def test_a_fork_beside_a_busy_thread_does_not_hang():
    script = """
        import os, threading, tamrs
        inside, done = threading.Event(), threading.Event()
        class Waits(tamrs.CustomPolicy):
            def choose(self, arrival):
                inside.set(), done.wait()
        matcher = tamrs.Matcher(Waits(), offline=1)
        threading.Thread(target=matcher.match, args=([0],)).start()
        inside.wait()
        if os.fork() == 0:
            try:
                matcher.size
            except RuntimeError as error:
                print("forked" in str(error), flush=True)
            os._exit(0)
        os.wait(), done.set()
        print(matcher.arrivals)
    """
    assert run_python(script) == "True\n1\n"


def test_a_custom_policy_runs_on_the_callers_thread_and_in_its_context():
    marker, places = ContextVar("marker"), set()

    class Local(FirstFree):
        def start(self, setting):
            places.add((threading.get_ident(), marker.get()))

        def choose(self, arrival):
            self.start(None)
            return super().choose(arrival)

    marker.set("here")
    instance = generators.uniform(20, degree=2, seed=0)
    for policy in (Local(), tamrs.Hedged(tamrs.Greedy(), baseline=Local())):
        tamrs.compare([policy, tamrs.Ranking()], instance, trials=4, workers=2)
        tamrs.sweep([policy], instance, [0, 0.5], trials=2)
    assert places == {(threading.get_ident(), "here")}


def test_labels_and_values_of_a_notebooks_classes_reach_another_process(tmp_path):
    sender = """
        import cloudpickle, collections, dataclasses, enum, sys, tamrs
        Desk, Zone = enum.Enum("Desk", "NORTH SOUTH"), collections.namedtuple("Zone", "x y")
        Ticket = dataclasses.make_dataclass("Ticket", ["number"], frozen=True)
        day = tamrs.Instance.from_neighbors({Ticket(7): [Desk.SOUTH, (Zone(1, 2), 3)]})
        result = tamrs.run(tamrs.Greedy(), day)
        swept = tamrs.sweep([tamrs.Greedy()], lambda *_: (day, None), list(Desk), trials=1)
        values = day, tamrs.Matcher(tamrs.Adaptive(), day), result, swept, Desk, Ticket
        open(sys.argv[1], "wb").write(cloudpickle.dumps(values))
    """
    receiver = """
        import pickle, sys
        day, matcher, result, swept, Desk, Ticket = pickle.load(open(sys.argv[1], "rb"))
        print(matcher.match([Desk.SOUTH]), list(result.to_dict()) == [Ticket(7)])
        print(swept.values == list(Desk), ((1, 2), 3) in day.capacities)
    """
    run_python(sender, tmp_path / "sent")
    assert run_python(receiver, tmp_path / "sent") == "Desk.SOUTH True\nTrue True\n"


def test_a_label_that_equals_only_itself_stays_one_object_within_a_pickle():
    van = object()
    pair = [Instance.from_neighbors([[van]] * count) for count in (1, 2)]
    today, forecast = pickle.loads(pickle.dumps(pair))
    assert tamrs.l1_distance(today, forecast) == 0
