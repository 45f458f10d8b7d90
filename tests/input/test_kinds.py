"""What an instance keeps of the kinds of a log."""

import pickle

import pytest
import tamrs


def test_a_log_keeps_its_own_kinds_in_the_spelling_of_serves(tmp_path):
    rows = ",8\n2024-03-14,9\n2024-03-14,\n2024-03-14,7\n2024-03-14,9\n"
    (log := tmp_path / "log.csv").write_text(f"time,kind\n{rows}")
    with pytest.warns(tamrs.TamrsWarning) as caught:
        instance = tamrs.Instance.from_requests(log, {7: ["van"], 8: ["bike"]}, time_column="time")
    assert "no kind" in str(caught[0].message)
    kinds = pickle.loads(pickle.dumps(instance))._kinds_given
    assert kinds.requested.at(kinds.kind_of) == ["9", None, 7, "9"]
    assert kinds.totals().tolist() == [2, 1, 1]
    assert tamrs.Matcher(tamrs.Greedy(), offline=instance).match(kind=8) == "bike"
