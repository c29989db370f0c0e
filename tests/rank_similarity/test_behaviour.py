"""Invariances, messages, figures and placebos of the rank similarity test."""

import pickle

import numpy as np
import pandas as pd
import pytest

import rankpres as rp
from rankpres.core import resampling
from rankpres.core.figure import to_png
from rankpres.methods.rank_similarity.placebo import null_world

CALL = {
    "outcome": "y",
    "treatment": "d",
    "covariates": "x",
    "quantiles": (0.3, 0.6),
    "draws": 69,
    "rng": 1,
}
VARIANTS = {
    "permutation": {},
    "mean": {"moment": 1},
    "wald": {"preset": "paper", "propensity": "logit"},
    "clusters": {"cluster": "room"},
    "cluster wald": {"cluster": "room", "calibration": "wald"},
    "ivqte": {"quantile_rule": "ivqte", "df_rule": "nonzero", "omit": 0},
    "design": {"strata": "w", "weights": "weight", "moment": 1},
    "known": {"probability": 0.5, "weights": "weight", "given": "w", "method": "linear"},
    "continuous design": {"continuous": "age", "grid": 2, "strata": "w", "weights": "weight"},
    "large-j": {"calibration": "large-j"},
    "strata": {"given": "w"},
    "linear": {"given": "w", "method": "linear"},
    "continuous": {"covariates": "w", "continuous": "age", "grid": 4},
    "continuous clusters": {"covariates": (), "continuous": "age", "cluster": "room", "moment": 2},
    "linear continuous": {"given": "age", "continuous": "age", "grid": 3},
}


@pytest.fixture
def data():
    frame = rp.designs.conditional_rank_design(700, violation=1, endogenous=True, rng=2)
    frame["weight"] = 1 + np.arange(700) % 3
    return frame.assign(room=np.arange(700) % 70, age=np.random.default_rng(1).normal(40, 9, 700))


def run(data, **options):
    return rp.rank_similarity_test(data, **CALL | options)


@pytest.mark.parametrize("variant", VARIANTS)
def test_one_seed_gives_one_answer(data, variant, monkeypatch):
    result = run(data, instrument="z", **VARIANTS[variant])
    rescaled = data.assign(y=1e6 * data.y - 3, x=data.x / 100, w=7 * data.w + 1, age=12 * data.age)
    settings = {k: v for k, v in result.settings.items() if k != "seed"}
    monkeypatch.setattr(resampling, "BLOCK_DRAWS", 7)
    for other in (
        result.call.run(rescaled),
        result.call.run(data.sample(frac=1, random_state=1)),
        pickle.loads(pickle.dumps(result)).call.run(**settings, n_jobs=2),
    ):
        assert (other.statistic, other.pvalue) == pytest.approx((result.statistic, result.pvalue))


def test_any_increasing_effect_leaves_q_alone(data):
    bent = data.assign(y=np.where(data.d, np.exp(data.y), data.y))
    assert run(bent, instrument="z").statistic == pytest.approx(run(data, instrument="z").statistic)


def test_the_treatment_is_its_own_instrument(data):
    assert run(data, instrument="d").null_distribution == pytest.approx(run(data).null_distribution)


@pytest.mark.parametrize(
    ("options", "continuous"),
    [({}, False), ({"preset": "paper"}, False), ({"covariates": (), "continuous": "x"}, True)],
)
def test_a_violation_is_found(options, continuous):
    data = rp.designs.rank_similarity_design(4000, violation=3, continuous=continuous, rng=1)
    assert run(data, **options).pvalue < 0.02


def test_departures_are_named(data):
    data["y"] = data.y.round(1)
    departures = " ".join(note for note in run(data).notes if "Departure" in note)
    assert "permuting" in departures and "random order" in departures
    assert not any("Departure" in note for note in run(data, preset="paper").notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "paper", "draws": 8}, "8 contrasts cannot be inverted from 8 draws"),
        ({"cluster": "w", "calibration": "wald"}, "only 3 clusters"),
        ({"cluster": "room", "calibration": "permutation"}, "independent observations"),
        ({"weights": "weight", "calibration": "large-j"}, "equal weight"),
        ({"strata": "w", "calibration": "permutation"}, "one lottery in each cell"),
        ({"strata": "w", "propensity": "logit"}, "leave `propensity` out"),
        ({"omit": "x = 7"}, "from 0 to 4.*'x = 0.4'"),
        ({"covariates": "age"}, "name a column with many values in `continuous`"),
        ({"covariates": ()}, "needs `covariates`"),
        ({"covariates": ["x", "y"]}, "outcome 'y' cannot also be a covariate"),
        ({"given": "x"}, "further `covariates`"),
        ({"given": "age"}, "same stratum"),
        ({"method": "linear"}, "needs `given`"),
        ({"given": "age", "continuous": "age", "method": "strata"}, "forms no strata"),
        ({"bandwidth": 1}, "need `continuous`"),
        ({"continuous": "age", "calibration": "wald"}, "needs cells"),
        ({"continuous": "age", "bandwidth": 0.001}, "Raise `bandwidth`"),
        ({"continuous": "age", "bandwidth": [1, 2]}, "one number for each"),
        ({"continuous": "age", "grid": 10**8}, "Lower `grid`"),
        ({"continuous": "agee"}, "Did you mean 'age'"),
        ({"reference": "F", "calibration": "permutation"}, "only to calibration='wald'"),
        ({"moment": 0}, "positive"),
        ({"ties": "mid"}, "'random', 'keep'"),
        ({"propensity": "probit"}, "'cells', 'logit'"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(rp.InputError, match=message):
        run(data, **options)


def test_a_stratum_without_compliers_is_refused(data):
    data.loc[data.w == 0, "d"] = 1 - data.z
    with pytest.raises(rp.InputError, match="no compliers"):
        run(data, instrument="z", given="w")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "paper"}, "Few draws: 69 for 8 degrees"),
        ({"calibration": "wald", "covariates": ["x", "w"]}, "fewer than 30 observations in an arm"),
        ({"calibration": "large-j", "covariates": ["x", "w"]}, "large-J test may reject"),
        ({"covariates": ["x", "w"], "min_arm": 20}, "were not tested"),
    ],
)
def test_warnings(data, options, message):
    with pytest.warns(rp.RankpresWarning, match=message):
        run(data, **options)


def test_clean_data_give_no_warning(data):
    assert run(data, instrument="z").warnings == ()
    assert run(data, instrument="z", preset="paper", draws=199).warnings == ()


def test_a_mass_point_warns_only_where_it_is_tested():
    data = rp.designs.rank_similarity_design(1000, rng=1)
    data["y"] = data.y.clip(lower=0)
    assert run(data).warnings == () and any("Mass point" in note for note in run(data).notes)
    assert "Mass point" in run(data, quantiles=0.1).warnings[0]
    assert "Mass point" in run(data, moment=1).warnings[0]


def test_a_tiny_stratum_is_left_out(data):
    data.loc[:3, "w"] = -1
    result = run(data, given="w", cluster="room")
    assert result.nobs == 696 and "4 observations were left out" in result.warnings[0]
    assert result.statistic == pytest.approx(run(data[4:], given="w", cluster="room").statistic)


def test_figure(data):
    name = "_cost $x$ <b>%"
    result = run(
        data.rename(columns={"w": name}), covariates=[name, "x"], continuous="age", min_arm=2
    )
    assert [len(result.plot(by=by)) for by in (None, name, "x")] == [4, 4, 6]
    assert to_png(result.plot(by=name))
    with pytest.raises(rp.InputError, match="`by`"):
        result.plot(by="room")


def test_figure_shows_the_estimates(data):
    result = run(data, instrument="z", quantiles=0.5)
    gaps = [line.get_ydata()[20] for line in result.plot()[-1].lines[:5]]
    assert gaps == pytest.approx(result.details["changes"].change.tolist())


@pytest.mark.parametrize("variant", VARIANTS)
def test_placebo_keeps_outcomes_and_moves_offers(data, variant):
    data = data.assign(d=data.d.map({0: "no", 1: "yes"}), y=data.y.mask(data.index < 5))
    result = run(data, instrument="z", treated="yes", **VARIANTS[variant])
    world = null_world(result)
    placebo, kept = world.draw(np.random.default_rng(1)), data[5:].reset_index(drop=True)
    assert placebo.y.equals(kept.y) and not placebo.z.equals(kept.z)
    if "within cells" in world.description and "together" in world.description:
        assert pd.crosstab(placebo.z, placebo.d).equals(pd.crosstab(kept.z, kept.d))
    assert result.call.run(placebo, **world.options).nobs == 695


def test_placebo_moves_whole_clusters(data):
    data["d"] = np.array(["small", "regular", "aide"])[data.room % 3]
    result = run(data, cluster="room", treated="small", control="aide", randomized=True)
    placebo = null_world(result).draw(np.random.default_rng(1))
    arms = placebo.groupby("room").d
    assert (arms.nunique() == 1).all() and arms.first().value_counts().to_dict() == {1: 24, 0: 23}
    assert (arms.first() != (arms.first().index % 3 == 0)).any()
