import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import distributed
import numpy as np
import pytest
import tamrs
from scipy import stats
from tamrs import compare, generators, sweep
from tamrs._study.intervals import ratio_of_means, t_quantile

POLICIES = [tamrs.Ranking(), tamrs.TestAndMatchPlus(), tamrs.Adaptive()]
INSTANCE = generators.uniform(500, degree=3, seed=0)
FORECAST = generators.with_l1(INSTANCE, 0.25, seed=0)

compared = partial(compare, POLICIES, INSTANCE, FORECAST, trials=12, seed=7)
swept = partial(sweep, POLICIES, values=[0, 0.3, 1], trials=4, seed=7)


def test_a_record_is_repeated_by_run_with_its_seed():
    records = compared().records
    assert len(records) == 36
    for record, policy in zip(records, POLICIES * 12, strict=True):
        result = tamrs.run(policy, INSTANCE, FORECAST, seed=record["seed"])
        assert (record["size"], record["ratio"]) == (result.size, result.ratio)
        assert record["outcome"] == (result.test and result.test.outcome)


def test_trials_are_paired():
    outcome = compare([tamrs.Greedy(), tamrs.Greedy()], INSTANCE, trials=5, seed=0)
    assert outcome["Greedy"] == outcome["Greedy #2"]
    assert outcome["Greedy"].low < outcome["Greedy"].high


def test_summaries_are_scipys():
    outcome = compared()
    frame = outcome.to_frame().query("policy == 'TestAndMatchPlus'")
    summary, interval = (
        outcome[tamrs.TestAndMatchPlus()],
        stats.ttest_1samp(frame.ratio, 0).confidence_interval(),
    )
    assert (summary.mean, summary.low, summary.high) == pytest.approx(
        (frame.ratio.mean(), *interval)
    )
    assert 0 < summary.acceptance_rate == (frame.outcome == "accepted").mean() < 1
    assert outcome["Ranking"].acceptance_rate is None


@pytest.mark.parametrize("degrees", [1, 2, 5, 30, 1000, 10**7])
def test_the_t_quantile_is_scipys(degrees):
    assert t_quantile(degrees) == pytest.approx(stats.t.ppf(0.975, degrees), rel=1e-6)


def test_iid_trials_draw_afresh_for_all_policies_and_know_the_distribution():
    outcome = compare(POLICIES, INSTANCE, trials=6, seed=1, arrivals="iid")
    for record, policy in zip(outcome.records, POLICIES * 6, strict=True):
        drawn = generators.resample(INSTANCE, seed=record["seed"])
        result = tamrs.run(policy, drawn, INSTANCE, seed=record["seed"])
        assert (record["size"], record["optimum"]) == (result.size, result.optimum)
    frame = outcome.to_frame().query("policy == 'Ranking'")
    assert frame.optimum.nunique() > 1
    assert outcome["Ranking"].mean == pytest.approx(
        frame["size"].sum() / frame.optimum.sum(), 1e-12
    )
    assert dict(pickle.loads(pickle.dumps(outcome))) == dict(outcome)


def test_iid_trials_share_one_forecast(monkeypatch):
    made, make = [], tamrs._core.Forecast
    monkeypatch.setattr("tamrs._core.Forecast", lambda *given: made.append(1) or make(*given))
    compare(POLICIES, generators.uniform(20, degree=2, seed=0), trials=300, arrivals="iid")
    assert len(made) == 1


def test_iid_meets_a_closed_form():
    # Two draws from {0, 1} and {0}. Greedy has 2, 1, 2, 1 matches where 2, 2, 2, 1 are possible.
    instance = tamrs.Instance.from_neighbors([[0, 1], [0]])
    greedy = compare([tamrs.Greedy()], instance, trials=4000, seed=0, arrivals="iid")["Greedy"]
    assert greedy.low < 6 / 7 < greedy.high < 0.875  # The mean of the ratios.


def test_the_interval_of_a_ratio_of_means_covers_as_it_should():
    rng = np.random.default_rng(0)
    optima = rng.poisson(30, (2000, 20))
    bounds = map(ratio_of_means, rng.binomial(optima, 0.8).tolist(), optima.tolist())
    # Three standard errors of a share of 2,000.
    assert np.mean([low < 0.8 < high for _, low, high in bounds]) == pytest.approx(0.95, abs=0.015)


def test_a_sweep_over_an_instance_takes_its_values_as_errors():
    outcome = swept(INSTANCE)
    assert outcome.l1 == pytest.approx(outcome.values)
    assert [outcome[l1]["TestAndMatchPlus"].acceptance_rate for l1 in (0, 1)] == [1, 0]
    assert outcome[0]["Ranking"] == outcome[1]["Ranking"]


@pytest.mark.parametrize("workers", [1, 3])
def test_threads_do_not_change_the_numbers(workers):
    assert compared(workers=workers) == compared() != compared(seed=8)
    assert swept(INSTANCE, workers=workers) == swept(INSTANCE)


def test_a_process_pool_gives_the_same_numbers():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert compared(executor=pool) == compared()
        assert compared(executor=pool, arrivals="iid") == compared(arrivals="iid")
        assert swept(INSTANCE, executor=pool, workers=5) == swept(INSTANCE)


def test_an_instance_is_sent_once_per_worker():
    sent = []

    class Metered(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            sent.append(len(pickle.dumps(arguments)))
            return super().submit(function, *arguments)

    with Metered(2) as pool:
        compared(executor=pool, trials=100)
    assert len(sent) == 2
    assert sum(sent) < 3 * len(pickle.dumps((INSTANCE, FORECAST)))


def test_a_dask_cluster_gives_the_same_numbers_even_if_a_worker_is_lost(tmp_path):
    marker, instance = tmp_path / "lost", INSTANCE

    def case(l1, seed):
        if l1 == 0.3 and not Path(marker).exists():
            Path(marker).touch()
            os._exit(1)
        return instance, generators.with_l1(instance, l1, seed=seed)

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert compared(executor=client.get_executor()) == compared()
        assert swept(case, executor=client.get_executor(), workers=4) == swept(INSTANCE)
    assert marker.exists()


def test_progress_shows_when_asked_and_is_otherwise_silent(capsys, monkeypatch):
    monkeypatch.setattr("tamrs._support.progress._DELAY_SECONDS", 0)
    compared()
    assert capsys.readouterr() == ("", "")
    compared(progress=True)
    assert "/36" in capsys.readouterr().err
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    compared()
    assert "/36" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: compared(arrivals="poisson"), ValueError, "'iid'"),
        (lambda: compared(trials=0), ValueError, "trials is 0"),
        (lambda: compared(executor=4), TypeError, "get_executor"),
        (lambda: compare([], INSTANCE), ValueError, "empty"),
        (lambda: compare([tamrs.Mimic()], INSTANCE), ValueError, "needs a forecast"),
        (lambda: swept(lambda value, seed: INSTANCE), TypeError, r"\(instance, forecast\)"),
        (lambda: compared()["Nobody"], KeyError, "Ranking"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
