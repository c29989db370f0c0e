"""The fast statistic and its draws equal the formulas, and the births give their known values."""

import numpy as np
import pytest
from scipy import stats

import rankpres as rp
from rankpres.core.resampling import generator, random_weights
from tests.literal import quantile_heterogeneity as literal
from tests.needs_data import load
from tools.exhibits.quantile_heterogeneity import BIRTHS, OUNCE, white_mothers

CASES = {
    "plain": {},
    "empty windows": {"bandwidth": 0.03},
    "window": {"window": (-0.5, 0.4)},
    "window alone": {"window": (-0.5, 0.4), "borrow": False},
    "heaped": {"heaping": 0.1},
    "discrete": {"bandwidth": 2.5, "window": (-3, 4)},
    "quadratic": {"null": 2},
    "randomized": {"randomized": True},
    "clusters": {"cluster": "school"},
    "weights": {"weights": "weight"},
    "weights and strata": {"weights": "weight", "strata": "block"},
    "clusters in blocks": {"cluster": "school", "strata": "block"},
    "pairs": {"strata": "pair"},
}


@pytest.mark.parametrize("calibration", ["bootstrap", "half-sample"])
@pytest.mark.parametrize("case", CASES)
def test_statistic_and_draws(data, run, case, calibration):
    given = {"window": (-1, 1), "bandwidth": 0.25, "grid": 21, "quantiles": 0.3} | CASES[case]
    data["school"], discrete = np.arange(len(data)) % 60, case == "discrete"
    data["weight"], data["block"] = 1 + 3 * data.x * (1 + data.d), data.school % 3
    if case == "pairs":
        data["pair"], data["d"] = np.divmod(np.arange(len(data)), 2)
    if discrete:
        data["z"] = np.round(5 * data.z)
    if case == "heaped":
        data["y"] = data.y.round(1)
    result = run(data, preset="paper", calibration=calibration, draws=4, **given)

    x = None if case == "randomized" or "strata" in given else data[["z", "x"]].to_numpy()
    arrays = data.y.to_numpy(), data.d.to_numpy(), x, data.z.to_numpy()
    sampling = data.weight.to_numpy() if "weights" in given else np.ones(len(data))
    arrays += sampling, data[given.get("strata", "block")].to_numpy() * ("strata" in given)
    options = {
        "points": np.arange(-3.0, 5) if discrete else np.linspace(*given["window"], 21),
        "bandwidth": given["bandwidth"],
        "level": 0.3,
        "step": given.get("heaping", 0),
        "degree": given.get("null", 0),
        "borrow": given.get("borrow", True),
    }
    assert result.statistic == pytest.approx(literal.statistic(arrays, discrete, **options))
    data["unit"] = np.arange(len(data))[::-1] // 2  # the design numbers pairs from the last
    whole = "unit" if case == "pairs" else given.get("cluster")
    unit = data[whole].to_numpy() if whole else np.arange(len(data))
    original = literal.residuals(*arrays, **options)
    for draw, ours in enumerate(result.null_distribution):
        rng = generator(7, draw)
        if calibration == "bootstrap":
            counts = random_weights("multinomial", len(data), rng, unit).astype(int)
            rows = np.repeat(np.arange(len(data)), counts)
            expected = literal.bootstrap_draw(arrays, rows, original, discrete, **options)
        else:
            heads = (rng.random(unit.max() + 1) < 0.5)[unit]
            expected = literal.half_sample_draw(arrays, heads, discrete, **options)
        assert ours == pytest.approx(expected, rel=1e-6)
    if case == "empty windows":
        assert any("empty window" in note for note in result.notes)


def test_two_variables(data, run):
    result = run(data, by=["z", "x"], bandwidth=(0.5, 0.3), grid=6, preset="paper")
    curve, both = result.details["curve"].loc[0.5], data[["z", "x"]].to_numpy()
    points = curve.index.to_frame().to_numpy()
    expected = literal.effects(
        data.y.to_numpy(), data.d.to_numpy(), both, both, points, np.array([0.5, 0.3]), 0.5
    )
    np.testing.assert_allclose(curve.effect, expected)
    squares, known = (curve.effect - curve.null).fillna(0) ** 2, curve.effect.notna()

    def area(values):
        table = values.astype(float).unstack()
        return np.trapezoid(np.trapezoid(table, table.columns), table.index)

    assert result.statistic == pytest.approx(area(squares) * area(known | True) / area(known))


def test_probit_weights(data, run):
    from statsmodels.discrete.discrete_model import Probit

    data["side"] = np.where(data.z > 0, "right", "left")
    data["right"] = data.z > 0
    levels = np.arange(1, 20) / 20
    p = Probit(data.d, data[["x", "right"]].astype(float).assign(one=1)).fit(disp=0).predict()
    weights = np.where(data.d, 1 / p, 1 / (1 - p))
    curve = run(data, covariates="x", by="side", link="probit", quantiles=levels).details["curve"]
    rows = (data.right & (data.d == 1)).to_numpy()
    expected = [literal.quantile(data.y.to_numpy()[rows], weights[rows], t) for t in levels]
    np.testing.assert_allclose(curve.treated.xs("right", level=1), expected)


def test_one_step_refit_is_close_to_the_full_one(run):
    data = rp.designs.quantile_heterogeneity_design(12_000, rng=2)
    quick, full = run(data), run(data, refit="full")
    assert (quick.settings["refit"], full.settings["refit"]) == ("one-step", "full")
    assert quick.statistic == full.statistic
    np.testing.assert_allclose(quick.null_distribution, full.null_distribution, rtol=0.03)


def test_normal_limit_is_near_theorem_1_with_true_constants(run):
    n, h, rng = 40_000, 0.03, np.random.default_rng(3)
    trial = {"y": rng.normal(size=n), "d": rng.random(n) < 0.5, "z": rng.random(n)}
    given = {"covariates": (), "randomized": True, "window": (0.1, 0.9), "borrow": True}
    result = run(trial, **given, bandwidth=h, calibration="normal")
    v = 2 * (0.25 / 0.5) / stats.norm.pdf(0) ** 2  # both arms' mu_j / f^2, with f_Z = 1
    mean, sd = 0.6 / (n * h) * v * 0.8, np.sqrt(2 * 167 / 385 * v**2 * 0.8 / h) / n
    assert result.critical_value(0.5) == pytest.approx(mean, rel=0.15)
    assert result.critical_value(stats.norm.sf(1)) - result.critical_value(0.5) == pytest.approx(
        sd, rel=0.15
    )
    assert result.critical_value(result.pvalue) == pytest.approx(result.statistic)


@pytest.mark.parametrize(
    ("bandwidth", "heaping", "statistic", "constant"),
    [
        (1, None, 121_911.03, -195.2324),
        (2, None, 66_375.37, -182.1612),
        (2, OUNCE, 66_401.76, -188.1083),
    ],
)
def test_births(bandwidth, heaping, statistic, constant):
    mothers = load(white_mothers)
    result = rp.quantile_heterogeneity_test(
        mothers, **BIRTHS, bandwidth=bandwidth, heaping=heaping, preset="paper", draws=1, rng=1
    )
    assert result.table.statistic[0.5] == pytest.approx(statistic, abs=0.005)
    assert result.table.constant[0.5] == pytest.approx(constant, abs=0.00005)
