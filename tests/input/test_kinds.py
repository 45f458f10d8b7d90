"""What an instance keeps of the kinds of a log."""

import pickle

import pytest
import tamrs
from tamrs._input.menus import Columns
from tamrs._input.service import Menu, Requests, Service
from tamrs._input.worths import Worths


def test_a_period_keeps_its_own_kinds_in_the_spelling_of_serves():
    service = Service(Menu.of({7: ["van"], 8: ["bike"]}, Columns(), False), None, Worths())
    with pytest.warns(tamrs.TamrsWarning, match="no kind"):
        log = Requests.of(["8", "9", None, "7", "9"], None, "the log")._replace(is_text=True)
    instance = tamrs.Instance._of(service.parts(log.at(slice(1, None))))
    kinds = pickle.loads(pickle.dumps(instance))._kinds_given
    assert kinds.requested.at(kinds.kind_of) == ["9", None, 7, "9"]
    assert kinds.totals().tolist() == [2, 1, 1]
    assert tamrs.Matcher(tamrs.Greedy(), offline=instance).match(kind=8) == "bike"
