import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import rankpres as rp
from rankpres.core.resampling import generator, random_weights
from tools.exhibits.rank_preservation import PSID

LEVELS = [0.25, 0.5, 0.75]
CALL = {"outcome": "y", "treatment": "d", "quantiles": LEVELS, "rng": 2}


def literal_effects(frame, target):
    p = sm.Probit(frame.d, sm.add_constant(frame.x)).fit(disp=0).predict()
    w = np.where(frame.d, 1 / p, 1 / (1 - p)) * (p if target == "treated" else 1)
    q0, q1 = (
        np.quantile(frame.y[rows], LEVELS, weights=w[rows], method="inverted_cdf")
        for rows in (frame.d == 0, frame.d == 1)
    )
    return q1 - q0


@pytest.fixture
def frame():
    return rp.designs.rank_preservation_design(301, violation=0.5, covariate="uniform", rng=1)


@pytest.mark.parametrize("target", ["population", "treated"])
@pytest.mark.parametrize("clustered", [False, True])
def test_estimates_and_draws_match_statsmodels_refits(frame, target, clustered):
    frame["c"] = np.arange(301) // 3
    cluster = frame.c.to_numpy() if clustered else None
    result = rp.quantile_effects(
        frame, covariates="x", target=target, draws=12, cluster="c" if clustered else None, **CALL
    )
    counts = (random_weights("multinomial", 301, generator(2, b), cluster) for b in range(12))
    draws = [literal_effects(frame.loc[frame.index.repeat(c.astype(int))], target) for c in counts]
    np.testing.assert_allclose(result.table.effect, literal_effects(frame, target))
    np.testing.assert_allclose(result.table.se, np.std(draws, axis=0))


def test_sampling_weights_act_like_repeated_rows(frame):
    frame["w"] = np.random.default_rng(1).integers(4, size=301)
    weighted = rp.quantile_effects(frame, covariates="x", weights="w", draws=5, **CALL)
    repeated = frame.loc[frame.index.repeat(frame.w)]
    np.testing.assert_allclose(weighted.table.effect, literal_effects(repeated, "population"))
    with pytest.raises(rp.InputError, match="negative"):
        rp.quantile_effects(frame.assign(w=-frame.w), weights="w", **CALL)


def test_compliers_are_recovered_from_a_confounded_offer():
    rng, n = np.random.default_rng(1), 40_000
    x, kind = rng.integers(2, size=n), rng.choice(3, p=[0.6, 0.2, 0.2], size=n)
    z = rng.random(n) < 0.2 + 0.6 * x
    d = (kind == 1) | ((kind == 0) & z)
    y0 = 2 * x + 3 * (kind == 1) + rng.normal(size=n)
    y1 = y0 + 1 + x
    data = pd.DataFrame({"y": np.where(d, y1, y0), "d": d, "x": x, "z": np.where(z, "a", "b")})
    for target, who in (("population", kind == 0), ("treated", (kind == 0) & d)):
        result = rp.quantile_effects(
            data, covariates="x", instrument="z", target=target, draws=30, **CALL
        )
        truth = np.quantile(y1[who], LEVELS) - np.quantile(y0[who], LEVELS)
        assert (np.abs(result.table.effect - truth) < 4 * result.table.se).all()
        assert result.table.se.max() < 0.12


def test_uniform_band_covers_and_agrees_with_the_pvalue():
    covered = []
    for seed in range(150):
        data = rp.designs.rank_preservation_design(300, rng=seed)
        result = rp.quantile_effects(data, covariates="x", draws=59, **CALL | {"rng": seed})
        covered.append(
            ((result.table.uniform_lower <= 0) & (result.table.uniform_upper >= 0)).all()
        )
        assert covered[-1] == (result.pvalue > 0.05)
    assert np.mean(covered) >= 0.9  # 0.95 less three standard errors


def test_psid_population_effect_warns():
    options = PSID | {"target": "population", "draws": 9, "rng": 1}
    with pytest.warns(rp.RankpresWarning, match="population rests on a few units"):
        rp.quantile_effects(rp.datasets.nsw("psid"), **options)


def test_a_binary_outcome_gives_a_finite_answer(frame):
    result = rp.quantile_effects(frame.assign(y=frame.d), draws=19, **CALL)
    assert np.isfinite(result.statistic) and (result.table.effect == 1).all()
