"""The public test against the literal formulas, draw for draw."""

import numpy as np
import pandas as pd
import pytest

import rankpres as rp
from rankpres.core.resampling import generator, random_weights
from rankpres.methods.unobserved_heterogeneity.continuous import Terms, condensed
from tests.literal import unobserved_heterogeneity as literal

DRAWS = 7


def sample(n, seed=1):
    """Two-sided non-compliance, skewed errors and every kind of covariate."""
    rng = np.random.default_rng(seed)
    z, error = rng.integers(2, size=n), rng.exponential(size=n)
    d = 1 * (error + rng.normal(size=n) < 2.5 * z)
    data = pd.DataFrame({"d": d, "z": z, "x": rng.integers(2, size=n), "row": np.arange(n)})
    data[["u", "v", "t"]] = rng.random((n, 3))
    data["years"], data["group"] = rng.integers(8, size=n), rng.integers(60, size=n)
    return data.assign(y=d * (1 + data.u) + data.x + error)


def run(data, **options):
    roles = {"outcome": "y", "treatment": "d", "instrument": "z", "draws": DRAWS, "rng": 5}
    return rp.unobserved_heterogeneity_test(data, **roles | options)


def multipliers(n, cluster=None):
    return np.stack([random_weights("normal", n, generator(5, b), cluster) for b in range(DRAWS)])


def arrays(data, names):
    return (data[name].to_numpy() for name in names)


def agree(result, expected):
    np.testing.assert_allclose(result.statistic, expected[0], rtol=1e-8)
    np.testing.assert_allclose(result.null_distribution, expected[1], rtol=1e-7)


@pytest.mark.parametrize("form", ["cdf", "integrated"])
@pytest.mark.parametrize("scaling", ["sample", "cell", "studentized"])
@pytest.mark.parametrize("grid", [None, 15, 3000])
def test_discrete(form, scaling, grid):
    data, options = sample(240), {"form": form, "scaling": scaling, "grid": grid}
    expected = literal.discrete(*arrays(data, "ydzx"), multipliers(240), **options)
    agree(run(data, covariates="x", **options), expected)


@pytest.mark.parametrize("form", ["cdf", "integrated"])
@pytest.mark.parametrize("scale", [0.5, 20])
def test_ties_clusters_and_extreme_bandwidths(form, scale):
    data = sample(300).round({"y": 0})
    group = np.unique(data.group, return_inverse=True)[1]
    expected = literal.discrete(
        *arrays(data, "ydzx"), multipliers(300, group), form, "studentized", scale, cluster=group
    )
    agree(run(data, covariates="x", form=form, bandwidth_scale=scale, cluster="group"), expected)


def test_a_negative_first_stage_in_one_cell():
    data = sample(300)
    data["x"] = 1 * (data.row < 80)
    data["z"] ^= data.x
    result = run(data, covariates="x", preset="paper")
    assert result.table.first_stage.min() < 0 < result.table.first_stage.max()
    agree(result, literal.discrete(*arrays(data, "ydzx"), multipliers(300)))


@pytest.mark.parametrize("doses", [2, 3])
def test_multivalued(doses):
    data = sample(300)
    data["z"] *= 1 + data.x
    data["d"] *= 1 + (data.z == 2) * (data.u < 0.8) * (doses == 3)
    expected = literal.multivalued(*arrays(data, "ydz"), multipliers(300))
    agree(run(data, preset="paper", multivalued=doses == 3), expected)


@pytest.mark.parametrize(
    ("names", "mixed", "options"),
    [
        (["u"], False, {}),
        (["u"], True, {}),
        (["years"], True, {}),
        (["u", "years"], False, {"scale": 6}),
        (["u", "v", "t"], False, {"scale": 14}),
        (["u", "v", "t"], True, {"scale": 14, "pairs": True}),
        (["u"], True, {"recommended": True, "limits": (10, 0.1)}),
        (["u", "v"], False, {"recommended": True, "limits": (10, 0.1)}),
    ],
)
def test_continuous(names, mixed, options):
    data = sample(500)
    y, d, z, cell, x = arrays(data, ["y", "d", "z", "x", names])
    expected = literal.continuous(y, d, z, cell * mixed, x, multipliers(500), 8, **options)
    min_arm, min_first_stage = options.get("limits", (None, None))
    result = run(
        data,
        covariates=["x"] if mixed else [],
        continuous=names,
        cluster="row",  # one multiplier for each row, as in the literal form
        grid=8,
        bandwidth_scale=options.get("scale", 2.34),
        pairs=options.get("pairs", False),
        preset="recommended" if options.get("recommended") else "paper",
        min_arm=min_arm,
        min_first_stage=min_first_stage,
    )
    agree(result, expected)


def test_continuous_with_clusters():
    data = sample(400)
    y, d, z, x, group = arrays(data, ["y", "d", "z", ["u"], "group"])
    group = np.unique(group, return_inverse=True)[1]
    expected = literal.continuous(y, d, z, 0 * d, x, multipliers(400, group), 8)
    agree(run(data, continuous="u", cluster="group", grid=8, preset="paper"), expected)


def test_rows_without_a_window_are_left_out():
    data = sample(150)
    y, d, z, x = arrays(data, ["y", "d", "z", ["u"]])
    result = run(data, continuous="u", grid=8, bandwidth_scale=0.5, preset="paper")
    statistic, _ = literal.continuous(y, d, z, 0 * d, x, multipliers(150), 8, scale=0.5)
    assert result.statistic == pytest.approx(statistic)
    assert any("were left out" in note for note in result.notes)


def test_condensing_keeps_the_covariance_of_each_box():
    rng = np.random.default_rng(0)
    place = np.repeat([0, 1, 2], [5, 40, 300])[:, None]
    terms = Terms(rng.exponential(size=(345, 6)), place, np.arange(345))
    fewer = condensed(terms, clustered=False)
    assert len(np.unique(fewer.multiplier)) == len(fewer.table) == 5 + 6 + 6
    for box in range(3):
        before, after = (t.table[t.place[:, 0] == box] for t in (terms, fewer))
        np.testing.assert_allclose(after.T @ after, before.T @ before)
