"""Monte Carlo studies of the conditional dominance tests. A test takes 99 draws, or 39."""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from rankpres.core.arrays import Floats
from rankpres.core.call import NullWorld
from rankpres.core.resampling import generator, random_weights, simulated_pvalue
from rankpres.core.result import Result
from rankpres.data.designs.dominance import dominance_design, harmful_treatment_design
from rankpres.data.nsw import nsw
from rankpres.estimators.binary import fit_binary
from rankpres.methods.dominance.directions import random_directions
from rankpres.methods.dominance.majorant import Knots
from rankpres.methods.dominance.mave import mave
from rankpres.methods.dominance.moment import moment_inequality_test
from rankpres.methods.dominance.paired import paired_moment
from rankpres.methods.dominance.placebo import null_world
from rankpres.methods.dominance.statistic import Moment, Statistic, multiplied, outcome_levels
from rankpres.methods.dominance.treatment import treatment_dominance_test, treatment_moment
from rankpres.methods.dominance.weighting import Score
from tools.studies import Cell, Study

DRAWS, FEW_DRAWS = 99, 39
MODELS = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"]
ORDERS: dict[str, int | str] = {"order 1": 1, "order 2": 2, "order 3": 3, "mean": "mean"}
QUICK: dict[str, Any] = {"draws": DRAWS, "n_jobs": 1, "progress": False}

Generator = np.random.Generator


def paper_design(n: int, model: str, rng: Generator) -> pd.DataFrame:
    """One of the nine paired designs, or "randomised" or "probit" with its value of c."""
    if model in MODELS:
        return dominance_design(n, model=model, rng=rng)
    assignment, _, c = model.partition(" c = ")
    return harmful_treatment_design(n, c=float(c), randomized=assignment == "randomised", rng=rng)


def paper_null(cell: Cell) -> bool:
    """Whether the null holds in `paper_design`."""
    return cell["model"] in MODELS[:3] or cell["model"].endswith("c = 0")


def three_covariates(n: int, model: str, rng: Generator) -> pd.DataFrame:
    """A design of the paper whose covariate is hidden as x1 + x2, beside an irrelevant x3."""
    data = paper_design(n, model, rng)
    x2, x3 = rng.normal(0, data.x.std() / 2, size=(2, n))
    return data.assign(x1=data.x - x2, x2=x2, x3=x3)


# The studies in the paper's designs run over 60,000 tests. They skip the checks and the report
# around the statistic, and draw all of a sample's multipliers at once. A test confirms that the
# same multipliers give the p-values of the public functions.


def multipliers(seed: int, n: int, draws: int) -> Floats:
    """Mammen's multipliers, one draw to a row."""
    return random_weights("mammen", draws * n, generator(seed)).reshape(draws, n)


def _pvalue(moment: Moment, lines: Iterable[Floats], midranks: bool, v: Floats) -> float:
    knots = [Knots.of(x, midranks) for x in lines]
    statistic = Statistic(moment, knots, outcome_levels(moment, "all"))
    eta = float(statistic.gaps(statistic.coefficient[None])[0].mean())
    return simulated_pvalue(eta, multiplied(statistic, v))


def _moments(data: pd.DataFrame, x: Floats, randomized: bool) -> Callable[..., Moment]:
    """The moment of a sample, as a function of the order, the sign and the centring."""
    if "y1" in data:
        return lambda order, *_: paired_moment(np.array([data.y1, data.y2]), order)
    d, n = data.d.to_numpy() == 1, len(data)
    if randomized:
        score = Score(np.full(n, d.mean()), np.ones((n, 1)), (d - d.mean())[:, None])
    else:
        model = fit_binary(np.column_stack([np.ones(n), x]), d)
        score = Score(model.fitted, model.gradient(), model.influence())
    return partial(treatment_moment, data.y.to_numpy(), d, score)


def published_paired(data: pd.DataFrame, *, rng: int) -> float:
    """The test of Table 1."""
    x = data.x.to_numpy()
    return _pvalue(_moments(data, x, True)(1), [x], False, multipliers(rng, len(x), DRAWS))


def published_treatment(data: pd.DataFrame, *, randomized: bool, rng: int) -> dict[str, float]:
    """The test of Figure 1, and in its top panel the opposite null too."""
    x, v = data.x.to_numpy(), multipliers(rng, len(data), DRAWS)
    moment = _moments(data, x, randomized)
    signs = {"no group loses": 1} | ({"no group gains": -1} if randomized else {})
    return {
        name: _pvalue(moment("mean", sign, False), [x], False, v) for name, sign in signs.items()
    }


def each_order(data: pd.DataFrame, *, model: str, rng: int) -> dict[str, float]:
    """The default test at each order."""
    x, v = data.x.to_numpy(), multipliers(rng, len(data), FEW_DRAWS)
    moment = _moments(data, x, model.startswith("randomised"))
    return {f"default, {k}": _pvalue(moment(j, 1, True), [x], True, v) for k, j in ORDERS.items()}


def each_route(data: pd.DataFrame, *, model: str, order: str, rng: int) -> dict[str, float]:
    """The default test by each route for several covariates."""
    x, v = data[["x1", "x2", "x3"]].to_numpy(), multipliers(rng, len(data), FEW_DRAWS)
    moment = _moments(data, x, model.startswith("randomised"))(ORDERS[order], 1, True)
    response = (data.y1 + data.y2) / 2 if "y1" in data else data.y
    routes = {
        "5 random directions": random_directions(x, 5, rng),
        "2 given directions": np.eye(3)[:2],
        "given index": np.array([[1.0, 1, 0]]),
        "MAVE index": mave(x, response.to_numpy()).coefficients[None],
    }
    return {f"default, {k}": _pvalue(moment, rows @ x.T, True, v) for k, rows in routes.items()}


def hard_design(world: str, harm: float, rng: Generator, n: int = 300) -> pd.DataFrame:
    """A trial with one awkward feature, which lowers the outcome by `harm` where x is low."""
    x, noise, q = rng.random(n), rng.normal(size=n), np.full(n, 0.5)
    group, chance = np.arange(n) % 50, rng.random(n)
    if world == "poor overlap":
        q = special.ndtr(6 * (x - 0.5))
    elif world == "40 treated clusters":
        group = np.arange(n) % 40
        chance, x = chance[group], (x + 2 * rng.random(40)[group]) / 3
        noise = (noise + rng.normal(size=40)[group]) / np.sqrt(2)
    elif world == "few treated":
        q = np.full(n, 0.07)
    d = chance < q
    y = x + noise - harm * d * (x < 0.5)
    if world == "mass at zero":
        y = np.maximum(y - 0.2, 0)
    elif world == "heaping":
        y, x = np.round(y), np.round(x * 4)
    elif world in ("lognormal outcome", "few treated"):
        y = np.exp(y)
    frame = pd.DataFrame({"y": y, "d": d, "x": x, "group": group})
    if world == "small cells":
        frame["x"] = pd.Categorical((x * 60).astype(int))
    return frame


def hard_test(data: pd.DataFrame, *, world: str, rng: int) -> dict[str, Result]:
    """The default test of distributions and of means."""
    options: dict[str, Any] = {"outcome": "y", "treatment": "d", "covariates": "x", **QUICK}
    options |= {
        "randomized": world != "poor overlap",
        "cluster": "group" if "clusters" in world else None,
    }
    run = partial(treatment_dominance_test, data, **options, rng=rng)
    return {"default, order 1": run(), "default, mean": run(order="mean")}


def residual_design(n: int, bump: float, rng: Generator) -> pd.DataFrame:
    """The residual of a line, with its derivative and influence, and two spare covariates."""
    x, x2, x3 = rng.normal(size=(3, n))
    y, w = x + bump * (np.abs(x) < 0.5) + rng.normal(size=n), np.column_stack([np.ones(n), x])
    m = y - w @ np.linalg.lstsq(w, y)[0]
    l1, l2 = np.linalg.solve(w.T @ w / n, w.T * m)
    columns = {"m": m, "m1": -1.0, "m2": -x, "l1": l1, "l2": l2}
    return pd.DataFrame({"x": x, "x2": x2, "x3": x3, **columns})


def residual_test(data: pd.DataFrame, *, rng: int) -> dict[str, Result]:
    """A moment with two estimated parameters."""
    run = partial(moment_inequality_test, data, moment="m", covariates="x", rng=rng, **QUICK)
    run = partial(run, draws=FEW_DRAWS)
    corrected = partial(run, derivative=["m1", "m2"], influence=["l1", "l2"])
    return {
        "default": corrected(),
        "default, MAVE index": corrected(covariates=["x", "x2", "x3"], index="mave"),
        "uncorrected": run(),
    }


def nsw_test(data: pd.DataFrame, *, sample: str, rng: int) -> dict[str, Result]:
    """Is any age harmed? With the survey controls, the score also holds earlier earnings."""
    score = {"propensity": ["age", "educ", "re75"]} if sample == "psid" else {"randomized": True}
    options: dict[str, Any] = {"outcome": "re78", "treatment": "treat", "covariates": "age"}
    run = partial(treatment_dominance_test, data, **options, **score, rng=rng, **QUICK)
    return {"default, order 1": run(), "default, mean": run(order="mean")}


@cache
def _nsw_world(sample: str) -> NullWorld:
    return null_world(nsw_test(nsw(sample), sample=sample, rng=0)["default, mean"])


def nsw_placebo(sample: str, rng: Generator) -> pd.DataFrame:
    """An NSW sample with the treatment drawn afresh."""
    return _nsw_world(sample).draw(rng)


NULLS = [*MODELS[:3], "randomised c = 0", "probit c = 0"]
ALTERNATIVES = ["iv", "vii", "randomised c = 0.25", "probit c = 0.5"]
WORLDS = [
    "mass at zero",
    "heaping",
    "small cells",
    "poor overlap",
    "40 treated clusters",
    "lognormal outcome",
]

STUDIES = [
    Study(
        name="dominance_table1",
        title="Paired dominance in designs (i) to (ix)",
        kind="paper",
        exhibit="Table 1",
        design=dominance_design,
        test=published_paired,
        cells={"n": [50, 150, 300], "model": MODELS},
        null=paper_null,
        levels=(0.1, 0.05, 0.01),
        seed=401,
    ),
    Study(
        name="dominance_figure1",
        title="The test of means in design (12)",
        kind="paper",
        exhibit="Figure 1",
        design=harmful_treatment_design,
        test=published_treatment,
        cells={"randomized": [True, False], "n": [100, 300], "c": [k / 4 for k in range(9)]},
        null=lambda cell: cell["c"] == 0,
        levels=(0.1, 0.05, 0.01),
        effect="c",
        seed=402,
    ),
    Study(
        name="dominance_orders",
        title="Each order in the paper's designs, with 39 draws",
        kind="default",
        design=paper_design,
        test=each_order,
        cells=[{"model": m, "n": 100 if m in MODELS else 200} for m in NULLS + ALTERNATIVES],
        null=paper_null,
        replications=lambda cell: 500 if paper_null(cell) else 100,
        seed=403,
    ),
    Study(
        name="dominance_routes",
        title="Three covariates, by each route, with 39 draws",
        kind="default",
        design=three_covariates,
        test=each_route,
        cells=[
            {"model": model, "order": order, "n": 100 if model in MODELS else 200}
            for model, order in [
                ("i", "order 1"),
                ("ii", "order 2"),
                ("iii", "mean"),
                ("randomised c = 0", "order 1"),
                ("probit c = 0", "mean"),
                ("vii", "order 1"),
                ("probit c = 0.5", "mean"),
            ]
        ],
        null=paper_null,
        replications=lambda cell: 300 if paper_null(cell) else 50,
        seed=404,
    ),
    Study(
        name="dominance_hard",
        title="Awkward trials of 300 rows",
        kind="default",
        design=hard_design,
        test=hard_test,
        cells={"harm": [0, 0.7], "world": WORLDS},
        null=lambda cell: cell["harm"] == 0,
        replications=lambda cell: 100 if cell["harm"] else 500,
        effect="harm",
        seed=405,
    ),
    Study(
        name="dominance_skewed",
        title="A lognormal outcome, with about 21 of 300 rows treated",
        kind="default",
        design=hard_design,
        test=hard_test,
        cells={"harm": [0, 0.7], "world": ["few treated"]},
        null=lambda cell: cell["harm"] == 0,
        replications=lambda cell: 100 if cell["harm"] else 500,
        effect="harm",
        seed=405,
    ),
    Study(
        name="dominance_moment",
        title="A residual with two estimated parameters, with 39 draws",
        kind="default",
        design=residual_design,
        test=residual_test,
        cells={"n": [200], "bump": [0, 0.7]},
        null=lambda cell: cell["bump"] == 0,
        replications=lambda cell: 100 if cell["bump"] else 300,
        effect="bump",
        seed=406,
    ),
    Study(
        name="dominance_nsw_placebo",
        title="Placebo treatments on the NSW data",
        kind="default",
        design=nsw_placebo,
        test=nsw_test,
        cells={"sample": ["lalonde", "psid"]},
        null=True,
        seed=407,
    ),
]
