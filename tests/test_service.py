"""The example service, killed at random moments."""

import contextlib
import http.client
import json
import random
import signal
import subprocess
import sys
import threading
from collections import Counter

import pytest
from support import ROOT

FLEET = {"bike": 6, "van": 4}


@contextlib.contextmanager
def service(folder):
    command = [sys.executable, ROOT / "examples" / "service.py", "--folder", folder]
    with subprocess.Popen(
        [*command, "--port=0", "--snapshot-every=7"], stdout=subprocess.PIPE
    ) as process:
        port = int(process.stdout.readline().rpartition(b":")[2])

        def ask(path, body=None):
            with contextlib.closing(
                http.client.HTTPConnection("127.0.0.1", port, timeout=60)
            ) as link:
                text = body if isinstance(body, str | None) else json.dumps(body)
                link.request(
                    "POST" if text else "GET", path, text, {"Content-Type": "application/json"}
                )
                response = link.getresponse()
                return response.status, json.loads(response.read() or "null")

        try:
            yield process, ask
        finally:
            process.kill()


def test_no_answer_is_lost_and_no_unit_is_given_twice(tmp_path):
    rng, jobs, out, size, pending = random.Random(0), {}, {}, 0, None
    for life in range(9):
        with service(tmp_path) as (process, ask):
            ask("/status")
            if life < 8:
                threading.Timer(rng.uniform(0.02, 0.25), process.kill).start()
            with contextlib.suppress(OSError, http.client.HTTPException):
                while life < 8 or pending:
                    is_retry, number = pending is not None, len(jobs)
                    if not pending and out and rng.random() < 0.4:
                        pending = rng.choice(["/finish", "/cancel"]), {"id": rng.choice(list(out))}
                    elif not pending:
                        kind, weight = rng.choice(["parcel", "pallet"]), rng.uniform(5, 90)
                        pending = (
                            "/match",
                            {"id": str(number), "kind": kind, "weight": weight, "at": number},
                        )
                    (path, body), (status, answer) = pending, ask(*pending)
                    if path == "/match":
                        jobs[body["id"]] = body
                        if answer["resource"]:
                            out[body["id"]], size = answer["resource"], size + 1
                        assert not Counter(out.values()) - Counter(FLEET)
                    else:
                        # The first try may have been written, and not answered.
                        assert status == 204 or (is_retry and "no open claim" in answer["error"])
                        del out[body["id"]]
                        size -= path == "/cancel"
                    pending = None
            if life == 8:
                books = ask("/status")[1]
                assert (books["arrivals"], books["size"]) == (len(jobs), size)
                assert Counter(books["free"]) + Counter(out.values()) == Counter(FLEET)
                assert {id: ask("/match", jobs[id])[1]["resource"] for id in out} == out
    assert size > 10


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    with service(tmp_path_factory.mktemp("service")) as (_, ask):
        yield ask


JOB = {"id": "a", "kind": "pallet", "weight": 500, "at": 10}


@pytest.mark.parametrize(
    ("path", "body", "cause"),
    [
        ("/match", JOB | {"kind": "piano"}, "'piano' is not a kind"),
        ("/match", JOB | {"end": 5}, "end is before at"),
        ("/match", JOB | {"units": 0}, "whole number from 1"),
        ("/match", JOB | {"weight": "dear"}, "'weight': Input should be a valid number"),
        ("/match", JOB | {"at": float("nan")}, "'at': Input should be a finite number"),
        ("/quote", JOB | {"colour": "red"}, "'colour'"),
        ("/match", "{", "JSON"),
        ("/cancel", {"id": "never"}, "no open claim has the id 'never'"),
    ],
)
def test_a_bad_request_is_told_its_cause(ask, path, body, cause):
    status, answer = ask(path, body)
    assert (status, cause in answer["error"], ask("/status")[1]["arrivals"]) == (422, True, 0)


def test_a_quote_takes_nothing(ask):
    offer = ask("/quote", JOB)[1]
    assert ask("/quote", {key: own for key, own in JOB.items() if key != "id"})[1] == offer
    assert (offer["resource"], list(offer["prices"])) == ("van", ["van"])
    assert ask("/quote", JOB | {"units": 5})[1]["prices"] == {"van": None}
    assert ask("/status")[1]["free"] == FLEET


def test_the_calls_of_a_desk_outlive_a_crash(tmp_path):
    stay = {"id": "a", "resource": "van", "weight": 9, "at": 0, "start": 30, "end": 90, "units": 3}
    closure = {"resource": "van", "units": 1, "start": 60, "end": 120}
    with service(tmp_path) as (_, ask):
        assert ask("/record", stay)[0] == 204
        status, answer = ask("/set_capacity", closure)
        assert (status, "'a'" in answer["error"]) == (422, True)
        assert ask("/amend", {"id": "a", "end": 60})[1] == {"amended": True}
        assert ask("/set_capacity", closure)[0] == 204
    with service(tmp_path) as (_, ask):
        assert [(own["id"], own["end"]) for own in ask("/claims")[1]] == [("a", 60)]
        rooms = (ask(f"/room?start={at}&end={at + 30}")[1]["van"] for at in (0, 30, 90, 120))
        assert list(rooms) == [4, 1, 1, 4]


def test_a_stamp_in_the_wrong_unit_locks_nobody_out(tmp_path):
    with service(tmp_path) as (_, ask):
        for id, at in enumerate([10, 1.7e9, 11]):
            answer = ask("/match", JOB | {"id": str(id), "at": at, "end": at + 40})
            assert answer == (200, {"resource": "van"})


def test_a_snapshot_that_fails_loses_no_call(tmp_path):
    with service(tmp_path) as (_, ask):
        ask("/status")
        (tmp_path / "snapshot.new").mkdir()
        assert {ask("/match", JOB | {"id": str(id)})[0] for id in range(16)} == {200}
    with service(tmp_path) as (_, ask):
        assert ask("/status")[1]["arrivals"] == 16


def test_ctrl_c_takes_a_snapshot_and_stops(tmp_path):
    with service(tmp_path) as (process, ask):
        ask("/match", JOB)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert (tmp_path / "journal.jsonl").read_bytes() == b""
    with service(tmp_path) as (_, ask):
        assert ask("/status")[1]["size"] == 1
