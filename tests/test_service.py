"""The example service, killed at random moments."""

import contextlib
import http.client
import json
import random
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
    assert (offer["resource"], list(offer["prices"])) == ("van", ["van"])
    assert ask("/quote", JOB | {"units": 5})[1]["prices"] == {"van": None}
    assert ask("/status")[1]["free"] == FLEET
