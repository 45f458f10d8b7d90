"""What an instance keeps of the kinds of a log."""

import pickle

import tamrs


def test_a_log_keeps_its_own_kinds_in_the_spelling_of_serves(tmp_path):
    (log := tmp_path / "log.csv").write_text("kind\nYACHT\n7\nyacht\n")
    instance = tamrs.Instance.from_requests(log, {7: ["van"], 8: ["bike"], "yacht": []})
    kinds = pickle.loads(pickle.dumps(instance))._kinds_given
    assert kinds.requested.at(kinds.kind_of) == ["yacht", 7, "yacht"]
    assert kinds.totals().tolist() == [2, 1]
    assert tamrs.Matcher(tamrs.Greedy(), offline=instance).match(kind=8) == "bike"
