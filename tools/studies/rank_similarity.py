"""Dong and Shen's simulations, and the size and power of our rank similarity test."""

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
from rankpres.designs import rank_similarity_design
from rankpres.methods.rank_similarity.placebo import null_world
from rankpres.methods.rank_similarity.ranks import SLACK, quadratic_form
from rankpres.methods.rank_similarity.test import rank_similarity_test
from tools.studies import Study
from tools.studies.validity import validity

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


def default(data: pd.DataFrame, *, rng: int, **options: Any) -> Result:
    """The default test, in the cells of `g`."""
    call: dict[str, Any] = {"outcome": "y", "treatment": "d", "covariates": "g", "draws": 39}
    return rank_similarity_test(data, **call | _QUICK | options, rng=rng)


HARD = {"zeros": 20_000, "heaped to halves": 20_000, "zeros and a ceiling, instrument": 5000}


def hard_design(*, n: int, case: str, rng: np.random.Generator) -> pd.DataFrame:
    """The paper's potential outcomes with similar ranks, and ties that the treatment moves."""
    data = rank_similarity_design(n, potential=True, rng=rng)
    g, z, y0, y1 = (data[name].to_numpy() for name in ("x", "z", "y0", "y1"))
    # Take-up depends on the sum of the two outcomes, which keeps compliers' ranks similar.
    promise = special.ndtr((y0 + y1 - 2 * g - 1) / np.sqrt(6))
    d = np.where(("instrument" in case) & (np.abs(promise - 0.5) > 0.35), promise > 0.5, z)
    y = np.where(d, y1, y0)
    if "zeros" in case:  # 35% of the untreated and 15% of the treated
        y = np.clip(y - 0.6, 0, 2.4 if "ceiling" in case else None)
    else:
        y = np.round(2 * y + d / 2) / 2
    return pd.DataFrame({"y": y, "d": d, "z": z, "g": g})


def hard_test(data: pd.DataFrame, *, case: str, rng: int) -> Result:
    """The default test, with the instrument where there is one."""
    return default(data, rng=rng, instrument="z" if "instrument" in case else None)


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
        world = null_world(rank_similarity_test(data, **call, draws=9, rng=1))
    return world, call | dict(world.options)


def placebo(*, sample: str, rng: np.random.Generator) -> pd.DataFrame:
    """The real JTPA or STAR data, with the treatment handed out again."""
    return _world(sample)[0].draw(rng)


def jtpa_default(data: pd.DataFrame, *, sample: str, rng: int) -> Answers:
    """The default test."""
    return {"default": rank_similarity_test(data, **_world(sample)[1], draws=39, rng=rng)}


def jtpa_published(data: pd.DataFrame, *, sample: str, rng: int) -> Answers:
    """The paper's Table 3, column II (2), and its large-J test."""
    options = _world(sample)[1] | {"preset": "paper", "randomized": True, "rng": rng}
    run = partial(rank_similarity_test, data, **options)
    return {"Wald": run(draws=2000), "large-J": run(calibration="large-j", draws=2)}


def star_tests(data: pd.DataFrame, *, sample: str, rng: int) -> dict[str, Result | float]:
    """The default, the cluster Wald test against F, and the same W against chi-squared."""
    answers: dict[str, Result | float] = {}
    tested: dict[str, Any] = {"quartiles": {"quantiles": QUARTILES}, "mean": {"moment": 1}}
    for name, options in tested.items():
        run = partial(rank_similarity_test, data, **_world(sample)[1], **options, rng=rng)
        answers[f"default, {name}"] = run(draws=39)
        answers[f"Wald F, {name}"] = wald = run(calibration="wald", draws=299)
        answers[f"chi-squared, {name}"] = float(special.chdtrc(wald.df, wald.statistic))
    return answers


def star_unclustered(data: pd.DataFrame, *, sample: str, rng: int) -> Answers:
    """The permutation test, wrongly told that pupils are independent."""
    options = _world(sample)[1] | {"cluster": None, "quantiles": QUARTILES, "draws": 39}
    return {"no clusters": rank_similarity_test(data, **options, rng=rng)}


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
        null=lambda cell: cell["violation"] == 0,
        effect="violation",
        seed=301,
    ),
    validity(
        "rank_similarity_validity",
        "Rank similarity",
        default,
        effect="ranks",
        cells=True,
        without=(),
        violation=2.0,
        seed=311,
    ),
    Study(
        name="rank_similarity_hard",
        title="Zeros and heaping in large samples",
        kind="default",
        design=hard_design,
        test=hard_test,
        cells=[{"n": n, "case": case} for case, n in HARD.items()],
        null=True,
        seed=303,
    ),
    Study(
        name="rank_similarity_jtpa_placebo",
        title="Placebos on the JTPA data",
        kind="default",
        design=placebo,
        test=jtpa_default,
        cells={"sample": ["men", "women"]},
        null=True,
        replications=500,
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
        kind="other",
        design=placebo,
        test=star_tests,
        cells={"sample": ["small against regular"]},
        null=True,
        replications=200,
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
