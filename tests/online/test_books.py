"""Every call of a live matcher, held against plain arrays of capacity and load."""

import itertools
import math
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
import tamrs
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from support import CLAIM_POLICIES, FirstFree
from tamrs import Instance, Matcher

LABELS = "abc"
# An index of the arrays is a time, except that those from WILD on are a million later.
WILD, NEVER = 180, 200
MAXIMAL = tamrs.Greedy(), tamrs.Ranking(), tamrs.baselines.Balance()

labels = st.sampled_from(LABELS)
steps = st.sampled_from([0, 0, 1, 1, 2, "late", "wild"])
leads = st.sampled_from([0, 0, 1, 4])
lengths = st.none() | st.integers(0, 6)


def time(index):
    return None if index == NEVER else index + 10**6 * (index >= WILD)


@dataclass(frozen=True)
class Claim:
    label: str
    units: int
    start: int
    end: int
    weight: int
    is_booked: bool
    """Whether it was made before its start, or has had an end."""


class Books(RuleBasedStateMachine):
    """The twin gets the same calls, but no quote, no retry, no bad call and no restart."""

    @initialize(
        policy=st.sampled_from([*CLAIM_POLICIES, FirstFree()]),
        units=st.lists(st.integers(0, 4), min_size=3, max_size=3),
    )
    def start(self, policy, units):
        offline = dict(zip(LABELS, units, strict=True))
        rows = [{"a": 2, "b": 1}, {"c": 3}] * 3
        forecast = Instance.from_neighbors(rows, offline=offline, weights=True)
        forecast = forecast.with_times(range(6), end=range(4, 10))
        self.matcher, self.twin = (Matcher(policy, forecast, seed=1) for _ in range(2))
        self.is_maximal = policy in MAXIMAL
        self.capacity = {label: np.full(NEVER, own) for label, own in offline.items()}
        self.claims, self.calls, self.ids = {}, [], itertools.count()
        self.now, self.size, self.value = 0, 0, 0
        self.call("update", at=0)

    def call(self, name, *arguments, **told):
        answer = getattr(self.matcher, name)(*arguments, **told)
        assert getattr(self.twin, name)(*arguments, **told) == answer
        return answer

    def check_is_refused(self, message, name, *arguments, **told):
        before = pickle.dumps(self.matcher)
        with pytest.raises(ValueError, match=message):
            getattr(self.matcher, name)(*arguments, **told)
        assert pickle.dumps(self.matcher) == before

    def moment(self, step):
        if step in ("late", "wild"):
            return max(self.now - 3, 0) if step == "late" else WILD
        self.now += step
        return self.now

    def room(self, label, claims=None):
        room = self.capacity[label].copy()
        for own in (self.claims if claims is None else claims).values():
            room[own.start : own.end] -= own.units * (own.label == label)
        return room

    def fits(self, label, units, start, end):
        if start == end:
            return units <= self.capacity[label][start]
        return units <= self.room(label)[start:end].min()

    def span(self, step, lead, length):
        at = self.moment(step)
        start, end = at + lead, NEVER if length is None else at + lead + length
        return start, end, {"at": time(at), "start": time(start), "end": time(end)}

    def enter(self, id, claim):
        self.claims[id] = claim
        self.size, self.value = self.size + 1, self.value + claim.weight

    @rule(
        row=st.dictionaries(labels, st.tuples(st.integers(1, 5), st.integers(1, 3))),
        step=steps,
        lead=leads,
        length=lengths,
    )
    def match(self, row, step, lead, length):
        start, end, told = self.span(step, lead, length)
        weights, units = ({u: own[i] for u, own in row.items()} for i in (0, 1))
        told |= {"units": units, "id": next(self.ids)}
        fitting = {u for u in row if self.fits(u, units[u], start, end)}
        quote = self.matcher.quote(weights, **told)
        assert {u for u, price in quote.prices.items() if price < math.inf} == fitting
        label = self.call("match", weights, **told)
        assert label == quote.resource == self.matcher.match(weights, **told)
        assert label in fitting if label else not (fitting and self.is_maximal)
        self.calls.append(("match", weights, told, label))
        if label:
            is_booked = lead > 0 or end < NEVER
            self.enter(
                told["id"], Claim(label, units[label], start, end, weights[label], is_booked)
            )

    @rule(label=labels, units=st.integers(1, 2), step=steps, lead=leads, length=lengths)
    def record(self, label, units, step, lead, length):
        start, end, told = self.span(step, lead, length)
        told |= {"units": units, "weight": 7, "id": next(self.ids)}
        if not self.fits(label, units, start, end):
            return self.check_is_refused(f"'{label}' has no room", "record", label, **told)
        self.call("record", label, **told)
        self.calls.append(("record", label, told, None))
        self.enter(told["id"], Claim(label, units, start, end, 7, lead > 0 or end < NEVER))

    @precondition(lambda self: self.calls)
    @rule(data=st.data())
    def retry(self, data):
        name, subject, told, answer = data.draw(st.sampled_from(self.calls))
        before = pickle.dumps(self.matcher)
        try:
            again = getattr(self.matcher, name)(subject, **told)
        except ValueError as error:
            again = answer if "its claim is over" in str(error) else error
        assert (again, pickle.dumps(self.matcher)) == (answer, before)

    @precondition(lambda self: self.claims)
    @rule(data=st.data(), name=st.sampled_from(["finish", "cancel"]), step=steps)
    def end(self, data, name, step):
        id, at = data.draw(st.sampled_from(list(self.claims))), self.moment(step)
        if at <= self.claims[id].end:
            self.call(name, id, at=time(at))
            weight = self.claims.pop(id).weight
            if name == "cancel":
                self.size, self.value = self.size - 1, self.value - weight
        self.check_is_refused("no open claim", name, id, at=time(at))

    @precondition(lambda self: self.claims)
    @rule(
        data=st.data(),
        step=st.integers(0, 2),
        lead=st.none() | leads,
        length=lengths,
        units=st.none() | st.integers(1, 3),
        weight=st.none() | st.integers(0, 50),
    )
    def amend(self, data, step, lead, length, units, weight):
        id, at = data.draw(st.sampled_from(list(self.claims))), self.moment(step)
        old = self.claims[id]
        start = old.start if lead is None else at + lead + 1
        end = old.end if length is None else max(start, at) + length
        told = {"at": at, "units": units, "weight": weight}
        told |= {"start": start} if lead is not None else {}
        told |= {"end": time(end)} if length is not None else {}
        if at > old.end or end < start:
            message = "no open claim" if at > old.end else "end is before start"
            return self.check_is_refused(message, "amend", id, **told)
        if end >= NEVER - 6 and length:
            return None
        new = replace(old, start=start, end=end, units=units or old.units, is_booked=True)
        new = replace(new, weight=old.weight if weight is None else weight)
        before, after = self.room(old.label), self.room(old.label, self.claims | {id: new})
        takes_more = (after < before)[at:]
        has_room = (after[at:][takes_more] >= 0).all()
        is_done = self.call("amend", id, **told)
        assert is_done <= has_room
        if self.is_maximal or not takes_more.any():
            assert is_done == has_room
        if is_done:
            self.claims[id], self.value = new, self.value + new.weight - old.weight
        return None

    @rule(label=labels, units=st.integers(0, 4), step=steps, lead=st.none() | leads, length=lengths)
    def set_capacity(self, label, units, step, lead, length):
        start, end, told = self.span(step, lead or 0, length)
        told["start"] = None if lead is None else told["start"]
        at, before, capacity = start - (lead or 0), self.room(label), self.capacity[label].copy()
        self.capacity[label][start:end] = units
        is_cut = self.room(label) < np.minimum(before, 0)
        lost = [
            id
            for id, own in self.claims.items()
            if own.label == label and own.is_booked and own.start > at
            if is_cut[own.start : own.end].any()
        ]
        if not lost:
            return self.call("set_capacity", label, units, **told)
        self.capacity[label] = capacity
        message = f"'{label}' .* later bookings: {', '.join(map(str, lost[:10]))}"
        return self.check_is_refused(message, "set_capacity", label, units, **told)

    @rule()
    def restart(self):
        self.matcher = pickle.loads(pickle.dumps(self.matcher))

    @rule(step=st.integers(1, 2))
    def look_at_the_present(self, step):
        """After a run of wild times it may take the clock a while to come back."""
        now = self.moment(step)
        self.call("update", at=now)
        if not self.is_at_a_wild_time():
            open = {id: own for id, own in self.claims.items() if own.end > now}
            assert [(c.id, c.resource, c.units, c.end, c.weight) for c in self.matcher.claims] == [
                (id, own.label, own.units, time(own.end), own.weight) for id, own in open.items()
            ]
            room = {label: self.room(label)[now] for label in LABELS}
            assert self.matcher.free == {u: max(room[u], 0) for u in LABELS}
            assert self.matcher.in_use == {u: self.capacity[u][now] - room[u] for u in LABELS}

    def is_at_a_wild_time(self):
        try:
            self.matcher.room(end=time(WILD) - 1)
        except ValueError:
            return True
        return False

    @invariant()
    def agree(self):
        assert (self.matcher.size, self.matcher.value) == (self.size, self.value)
        for matcher in (self.matcher, pickle.loads(pickle.dumps(self.matcher))):
            for start, end in itertools.pairwise([*range(self.now, self.now + 9), WILD, NEVER]):
                room = {u: max(self.room(u)[start:end].min(), 0) for u in LABELS}
                assert matcher.room(time(start), time(end)) == room


TestBooks = Books.TestCase
TestBooks.settings = settings(max_examples=150, stateful_step_count=30)
