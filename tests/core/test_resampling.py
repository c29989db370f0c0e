import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from rankpres.core import resampling
from rankpres.core.errors import InputError, journalled
from rankpres.core.resampling import (
    SCHEMES,
    as_seed,
    generator,
    make_plan,
    random_weights,
    resample,
    simulated_critical_value,
    simulated_pvalue,
)

PLAN = make_plan(150, 3, 1, False)


def first_three(weights):
    return weights[:, :3]


@pytest.mark.parametrize(
    ("scheme", "mean", "skewness"),
    [("multinomial", 1, 1), ("exponential", 1, 2), ("normal", 0, 0), ("mammen", 0, 1)],
)
def test_moments(scheme, mean, skewness):
    w = random_weights(scheme, 400_000, generator(1))
    assert w.mean() == pytest.approx(mean, abs=0.01)
    assert w.var() == pytest.approx(1, abs=0.02)
    assert np.mean((w - mean) ** 3) == pytest.approx(skewness, abs=0.1)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_cluster_shares_its_weight(scheme):
    cluster = np.arange(200) % 50
    w = random_weights(scheme, 200, generator(1), cluster).reshape(4, 50)
    assert (w == w[0]).all() and np.ptp(w[0]) > 0


@pytest.mark.parametrize("scheme", SCHEMES)
def test_one_answer_per_seed(scheme):
    def run(plan, **options):
        return resample(first_three, plan, scheme=scheme, n=20, **options)

    expected = run(PLAN)
    for n_jobs, largest in ((2, None), (None, 7), (1, 1)):
        assert np.array_equal(run(replace(PLAN, n_jobs=n_jobs), largest=largest), expected)
    assert np.array_equal(run(replace(PLAN, draws=40)), expected[:40])
    assert not np.array_equal(run(replace(PLAN, seed=4)), expected)


def test_global_random_state_is_untouched():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    resample(first_three, make_plan(5, None, 1, False), scheme="normal", n=5)
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_unusable_draws_are_redrawn_and_counted():
    def needs_first_row(weights):
        return np.where(weights[:, :1] > 0, weights[:, :1], np.nan)

    with journalled() as journal:
        values = resample(needs_first_row, PLAN, scheme="multinomial", n=30)
    assert values.min() >= 1 and "redrawn" in journal.warnings[0]
    with pytest.raises(InputError, match="Almost no resample"):
        resample(lambda w: np.full(len(w), np.nan), PLAN, scheme="normal", n=3)


def test_memory_does_not_grow_with_draws(monkeypatch):
    monkeypatch.setattr(resampling, "BLOCK_BYTES", 1e6)
    peaks = []
    for draws in (20, 20, 400):
        tracemalloc.start()
        resample(first_three, replace(PLAN, draws=draws), scheme="normal", n=20_000)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_progress_bar(capsys, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    for progress, shown in ((True, True), (False, False)):
        resample(first_three, replace(PLAN, progress=progress), scheme="normal", n=5)
        assert ("150" in capsys.readouterr().err) == shown


def test_pvalue_and_critical_value_agree():
    draws = generator(1).integers(20, size=199).astype(float)
    for statistic in np.arange(-1, 22, 0.5):
        for alpha in (0.001, 0.01, 0.05, 0.1):
            rejects = simulated_pvalue(statistic, draws) <= alpha
            assert rejects == (statistic > simulated_critical_value(draws, alpha))


@pytest.mark.parametrize("rng", [-1, 1.5, "1", True])
def test_bad_seed(rng):
    with pytest.raises(InputError, match="rng"):
        as_seed(rng)
