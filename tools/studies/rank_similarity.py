"""Dong and Shen's simulations, and the size and power of our rank similarity test."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numba import njit
from scipy import special

from rankpres import datasets
from rankpres.core.arrays import Floats, Ints
from rankpres.core.call import NullWorld
from rankpres.core.errors import quietly
from rankpres.core.resampling import generator, random_weights
from rankpres.core.result import Result
from rankpres.data.designs.rank_similarity import conditional_rank_design, rank_similarity_design
from rankpres.methods.rank_similarity.placebo import null_world
from rankpres.methods.rank_similarity.ranks import SLACK, quadratic_form
from rankpres.methods.rank_similarity.test import rank_similarity_test
from tools.studies import Cell, Study

Answers = dict[str, Result]
QUARTILES = (0.25, 0.5, 0.75)
LEVELS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
# The paper's five tests, as columns of a draw: one for each level, and then the mean rank.
TESTS = {
    "Test 1": [3],
    "Test 2": [0, 1, 2],
    "Test 3": [3, 4, 5, 6],
    "Test 4": [0, 1, 2, 3, 4, 5, 6],
    "Test 5": [7],
}
PAPER_DRAWS, PAPER_SEED = 1000, 1
_QUICK = {"standard_errors": False, "n_jobs": 1, "progress": False}


@cache
def _bootstrap_counts(n: int) -> Any:
    """How often each row counts: once in the first column, and then in each draw."""
    rngs = (generator(PAPER_SEED, draw) for draw in range(PAPER_DRAWS))
    draws = [random_weights("multinomial", n, rng) for rng in rngs]
    return np.column_stack([np.ones(n), *draws]).astype(np.uint8)


@njit(cache=True)
def _sweep_abreast(cell: Ints, label: Any, counts: Any, step: Floats, goals: Floats) -> Floats:
    """Sums of the indicators and the rank by cell and offer, for all draws in one walk."""
    draws = counts.shape[1]
    seen, found = np.zeros((2, 5, 2, draws)), np.zeros((5, 2, len(goals), draws))
    mass, top = np.zeros((2, draws)), np.zeros((2, draws))
    reached, goal = np.zeros((2, draws), dtype=np.int64), np.full((2, draws), goals[0])
    for i in range(len(cell)):
        j, z, t = cell[i], label[i] >> 1, label[i] & 1
        count, own, height, rank = counts[i], step[label[i]], mass[t], top[t]
        rows, ranks, ahead = seen[t, j, z], found[j, z, -1], goal[t]
        for b in range(draws):
            rows[b] += count[b]
            height[b] += count[b] * own[b]
        for b in range(draws):
            rank[b] = min(max(rank[b], height[b]), 1.0)
            ranks[b] += count[b] * rank[b]
        for b in range(draws):
            while height[b] >= ahead[b]:  # the arm's rows so far are those below this quantile
                for place in range(10):
                    found[place // 2, place % 2, reached[t, b], b] += seen[
                        t, place // 2, place % 2, b
                    ]
                reached[t, b] += 1
                ahead[b] = goals[reached[t, b]]
    return found


def five_tests(data: pd.DataFrame, *, rng: int) -> dict[str, float]:
    """The p-values of `preset="paper", randomized=True, draws=1000, rng=1` for the five tests.

    All five read one bootstrap, whose draws are swept side by side, and samples of one size share
    its row counts. That makes the paper's own number of draws affordable. The samples themselves
    are independent. A test holds these p-values equal to those of the public function.
    """
    order = np.argsort(data["y"].to_numpy())
    cell = np.unique(data["x"], return_inverse=True)[1][order]
    label = (2 * data["z"] + data["d"]).to_numpy(np.uint8)[order]
    counts, kind = _bootstrap_counts(len(data)), 4 * cell + label
    sizes = np.array([counts[kind == k].sum(axis=0, dtype=np.uint16) for k in range(20)], float)
    arms, labels = sizes.reshape(5, 2, 2, -1).sum(axis=2), sizes.reshape(5, 4, -1).sum(axis=0)
    share = labels[2:].sum(axis=0) / len(data)
    weights = 1 / np.array([1 - share, share - 1, -share, share])  # complier weights, by 2 Z + D
    totals = (weights * labels).reshape(2, 2, -1).sum(axis=0)
    step, goals = weights / np.tile(totals, (2, 1)), np.r_[LEVELS, np.inf] - SLACK
    means = _sweep_abreast(cell, label, counts, step, goals) / arms[:, :, None]
    contrasts = means[:4, 1] - means[:4, 0]  # the last cell is redundant
    pvalues = {}
    for name, columns in TESTS.items():
        tested = contrasts[:, columns].reshape(-1, 1 + PAPER_DRAWS)
        statistic, df = quadratic_form(tested[:, 0], np.cov(tested[:, 1:]))
        pvalues[name] = float(special.chdtrc(df, statistic))
    return pvalues


def _runner(data: pd.DataFrame, rng: int, **options: Any) -> Callable[..., Result]:
    names = {"outcome": "y", "treatment": "d", "instrument": "z", "covariates": "x", "draws": 99}
    call: dict[str, Any] = names | _QUICK | {"rng": rng} | options
    return partial(rank_similarity_test, data, **call)


def default(data: pd.DataFrame, *, rng: int) -> Answers:
    """The default test."""
    return {"default": _runner(data, rng)()}


def default_and_mean(data: pd.DataFrame, *, rng: int) -> Answers:
    """The default test of seven quantiles, and of the mean rank."""
    run = _runner(data, rng)
    return {"default": run(), "default, mean": run(moment=1)}


def hard_design(n: int, *, case: str, violation: float, rng: np.random.Generator) -> pd.DataFrame:
    """The paper's potential outcomes, observed under one kind of difficulty."""
    data = rank_similarity_design(n, violation=violation, potential=True, rng=rng)
    x, z, y0, y1 = (data[name].to_numpy() for name in ("x", "z", "y0", "y1"))
    if case == "poor overlap":  # the chance of treatment runs from 5% to 95%
        z = (rng.random(n) < 0.05 + 0.9 * (x - 0.4) / 1.6).astype(np.int64)
    # Take-up depends on the sum of the two outcomes, which keeps compliers' ranks similar.
    promise = special.ndtr((y0 + y1 - 2 * x - 1) / np.sqrt(6))
    complying = {"weak instrument": 0.1, "selective take-up": x / 2.5}.get(case, 1.0)
    d = np.where(np.abs(promise - 0.5) < complying / 2, z, promise > 0.5).astype(np.int64)
    y = np.where(d, y1, y0)
    if case == "15% zeros":
        y = np.maximum(y + 0.37, 0)
    elif case == "35% zeros":
        y = np.maximum(y - 0.6, 0)
    elif case == "heaping":  # the two arms' heaps fall at different ranks
        y = np.round(2 * y + d / 2) / 2
    elif case == "small cells":  # an idle covariate makes 75 cells of five
        x = x + 10 * rng.integers(15, size=n)
    return pd.DataFrame({"y": y, "d": d, "z": z, "x": x})


def classroom_design(clusters: int, *, violation: float, rng: np.random.Generator) -> pd.DataFrame:
    """Classes of 15 are treated together, and each cell of a class shares a shock."""
    data = rank_similarity_design(15 * clusters, violation=violation, potential=True, rng=rng)
    room, cell = np.arange(len(data)) // 15, np.rint(data["x"] / 0.4).astype(int) - 1
    shock = 0.5 * (rng.normal(size=clusters)[room] + rng.normal(size=(clusters, 5))[room, cell])
    d = rng.permutation(clusters)[room] % 2
    return data.assign(y=np.where(d, data["y1"], data["y0"]) + shock, d=d, z=d, room=room)


def clustered(data: pd.DataFrame, *, rng: int) -> Answers:
    """The cluster Wald test of the quartiles and of the mean."""
    run = _runner(data, rng, cluster="room", draws=249)
    return {"default, quartiles": run(quantiles=QUARTILES), "default, mean": run(moment=1)}


def smooth_design(n: int, *, case: str, violation: float, rng: np.random.Generator) -> pd.DataFrame:
    """The paper's designs with a continuous covariate."""
    data = rank_similarity_design(
        n,
        violation=violation,
        endogenous=case == "instrument",
        continuous=True,
        potential=True,
        rng=rng,
    )
    if case == "confounded":  # the chance of treatment runs from 15% to 85%
        d = (rng.random(n) < 0.15 + 0.35 * (data["x"] - 0.2)).astype(np.int64)
        data = data.assign(y=np.where(d, data["y1"], data["y0"]), d=d, z=d)
    if case == "two covariates":
        data = data.assign(w=(w := rng.normal(size=n)), y=data["y"] + w)
    return data


def smoothed(data: pd.DataFrame, *, case: str, rng: int) -> Answers:
    """The sup test, and in two designs the paper's form of it too."""
    run = _runner(data, rng, covariates=(), continuous=[name for name in "xw" if name in data])
    if case == "narrow windows":
        run = partial(run, bandwidth=0.06)
    both = case in ("randomised", "narrow windows")
    return {"default": run()} | ({"paper": run(preset="paper")} if both else {})


def given_design(n: int, *, first_stage: str, endogenous: bool, violation: float, rng: Any) -> Any:
    """Ranks that are similar only given w."""
    continuous = first_stage == "linear, smoothed"
    return conditional_rank_design(
        n, violation=violation, endogenous=endogenous, continuous=continuous, rng=rng
    )


def conditional(data: pd.DataFrame, *, first_stage: str, rng: int) -> Answers:
    """Conditional ranks at the quartiles, by one first stage."""
    method, _, continuous = first_stage.partition(", ")
    run = _runner(data, rng, given="w", method=method, quantiles=QUARTILES)
    return {"default": run(continuous=["w"] if continuous else [])}


def jtpa_call(sex: str, outcome: str = "earnings") -> tuple[pd.DataFrame, dict[str, Any]]:
    """One sex of the JTPA sample, with the paper's cells for an outcome."""
    covariates = ["black", "hispanic", "hsorged", "married", "wkless13"]
    covariates += ["afdc"] * (sex == "women") + ["age_group"] * (outcome != "age")
    people = datasets.jtpa()
    names = {"outcome": outcome, "treatment": "training", "instrument": "offer"}
    return people[people["male"] == (sex == "men")], names | {"covariates": covariates} | _QUICK


COMPARISONS: dict[str, dict[str, Any]] = {
    "small against regular": {"treated": "small", "control": "regular"},
    "aide against regular": {"treated": "aide", "control": "regular"},
    "small against both": {"treated": "small", "control": ["regular", "aide"]},
}


def star_call(comparison: str, outcome: str = "total") -> tuple[pd.DataFrame, dict[str, Any]]:
    """The STAR pupils, with the paper's six cells for one comparison of class types."""
    pupils = datasets.star()
    pupils["experience"] = np.digitize(pupils["teacher_experience"], [6, 11])
    names = {"outcome": outcome, "treatment": "class_type", "cluster": "classroom"}
    return pupils, names | {"covariates": ["male", "experience"]} | _QUICK | COMPARISONS[comparison]


@cache
def _world(sample: str) -> tuple[NullWorld, dict[str, Any]]:
    data, call = star_call(sample) if sample in COMPARISONS else jtpa_call(sample)
    with quietly():
        return null_world(rank_similarity_test(data, **call, draws=99, rng=1)), call


def placebo(*, sample: str, rng: np.random.Generator) -> pd.DataFrame:
    """The real JTPA or STAR data, with the treatment handed out again."""
    return _world(sample)[0].draw(rng)


def jtpa_default(data: pd.DataFrame, *, sample: str, rng: int) -> Answers:
    """The default test."""
    return {"default": rank_similarity_test(data, **_world(sample)[1], draws=99, rng=rng)}


def jtpa_published(data: pd.DataFrame, *, sample: str, rng: int) -> Answers:
    """The paper's Table 3, column II (2), and its large-J test."""
    options = _world(sample)[1] | {"preset": "paper", "randomized": True, "rng": rng}
    run = partial(rank_similarity_test, data, **options)
    return {"Wald": run(draws=2000), "large-J": run(calibration="large-j", draws=2)}


def star_tests(data: pd.DataFrame, *, sample: str, rng: int) -> dict[str, Result | float]:
    """The cluster Wald test against F, and the same W against the paper's chi-squared."""
    run = partial(rank_similarity_test, data, **_world(sample)[1], draws=299, rng=rng)
    answers: dict[str, Result | float] = {}
    for name, result in (("quartiles", run(quantiles=QUARTILES)), ("mean", run(moment=1))):
        answers[f"default, {name}"] = result
        answers[f"chi-squared, {name}"] = float(special.chdtrc(result.df, result.statistic))
    return answers


def star_unclustered(data: pd.DataFrame, *, sample: str, rng: int) -> Answers:
    """The permutation test, wrongly told that pupils are independent."""
    options = _world(sample)[1] | {"cluster": None, "quantiles": QUARTILES, "draws": 99}
    return {"no clusters": rank_similarity_test(data, **options, rng=rng)}


def _similar(cell: Cell) -> bool:
    return bool(cell["violation"] == 0)


def _by_truth(size: int, power: int) -> Callable[[Cell], int]:
    return lambda cell: size if _similar(cell) else power


_HARD = [
    "15% zeros",
    "35% zeros",
    "heaping",
    "small cells",
    "poor overlap",
    "weak instrument",
    "selective take-up",
]
_SMOOTH = ["randomised", "instrument", "confounded", "narrow windows", "two covariates"]
_FIRST_STAGES = [
    ("strata", False),
    ("strata", True),
    ("linear", False),
    ("linear", True),
    ("linear, smoothed", True),
]

STUDIES = [
    Study(
        name="rank_similarity_table1",
        title="The five Wald tests in both designs",
        kind="paper",
        exhibit="Table 1 and Figures 2 and 4",
        design=rank_similarity_design,
        test=five_tests,
        cells=[
            {"endogenous": endogenous, "n": n, "violation": b}
            for n in (500, 1000, 1500, 2000, 2500)
            for endogenous in (False, True)
            for b in ((0, 1, 1.5, 2, 3) if n == 1000 else (0, 2, 3))
        ],
        null=_similar,
        effect="violation",
        seed=301,
    ),
    Study(
        name="rank_similarity_default",
        title="The paper's two designs",
        kind="default",
        design=rank_similarity_design,
        test=default_and_mean,
        cells={"n": [500], "endogenous": [False, True], "violation": [0, 2]},
        null=_similar,
        effect="violation",
        replications=_by_truth(500, 200),
        seed=302,
    ),
    Study(
        name="rank_similarity_hard",
        title="Zeros, heaping, small cells, poor overlap and difficult instruments",
        kind="default",
        design=hard_design,
        test=default,
        cells={"n": [1000], "case": _HARD, "violation": [0, 2]},
        null=_similar,
        effect="violation",
        replications=_by_truth(500, 100),
        seed=303,
    ),
    Study(
        name="rank_similarity_clusters",
        title="Classes of 15 that are treated together",
        kind="default",
        design=classroom_design,
        test=clustered,
        cells={"clusters": [40, 100], "violation": [0, 2]},
        null=_similar,
        effect="violation",
        replications=_by_truth(150, 30),
        seed=304,
    ),
    Study(
        name="rank_similarity_continuous",
        title="The sup test with continuous covariates",
        kind="default",
        design=smooth_design,
        test=smoothed,
        cells={"n": [1000], "case": _SMOOTH, "violation": [0, 2]},
        null=_similar,
        effect="violation",
        replications=_by_truth(200, 40),
        seed=305,
    ),
    Study(
        name="rank_similarity_conditional",
        title="Conditional ranks, within strata and by linear quantile regression",
        kind="default",
        design=given_design,
        test=conditional,
        cells=[
            {"n": 1000, "first_stage": first_stage, "endogenous": endogenous, "violation": b}
            for first_stage, endogenous in _FIRST_STAGES
            for b in (0, 3)
        ],
        null=_similar,
        effect="violation",
        replications=_by_truth(120, 30),
        seed=306,
    ),
    Study(
        name="rank_similarity_jtpa_placebo",
        title="Placebos on the JTPA data",
        kind="default",
        design=placebo,
        test=jtpa_default,
        cells={"sample": ["men", "women"]},
        null=True,
        replications=1000,
        download="jtpa",
        seed=307,
    ),
    Study(
        name="rank_similarity_jtpa_published",
        title="The published tests on JTPA placebos",
        kind="other",
        design=placebo,
        test=jtpa_published,
        cells={"sample": ["men", "women"]},
        null=True,
        replications=20,
        download="jtpa",
        seed=308,
    ),
    Study(
        name="rank_similarity_star_placebo",
        title="Placebos on Project STAR, clustered by classroom",
        kind="default",
        design=placebo,
        test=star_tests,
        cells={"sample": ["small against regular"]},
        null=True,
        replications=500,
        download="star",
        seed=309,
    ),
    Study(
        name="rank_similarity_star_unclustered",
        title="Placebos on Project STAR, with classrooms ignored",
        kind="other",
        design=placebo,
        test=star_unclustered,
        cells={"sample": ["small against regular"]},
        null=True,
        replications=100,
        download="star",
        seed=310,
    ),
]
