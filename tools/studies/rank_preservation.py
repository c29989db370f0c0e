"""Yu's Tables 1 and 2, and the size and power of our rank preservation tests."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import rankpres as rp
from rankpres.core.arrays import Floats
from rankpres.core.resampling import generator, random_weights, simulated_pvalue
from rankpres.designs import rank_preservation_design
from rankpres.estimators.assignment import Assignment, group_shares
from rankpres.estimators.binary import fit_binary
from rankpres.estimators.distributions import mid_ranks
from rankpres.methods.rank_preservation.fast import Groups
from rankpres.methods.rank_preservation.imputation import ByCell, Marginal, mean_squares
from rankpres.methods.rank_preservation.kernel import (
    default_bandwidth,
    kernel_arm,
    local_imputation,
)
from tools.studies import Cell, Study
from tools.studies.validity import DESIGNS, sample, validity

Generator = np.random.Generator
Variant = tuple[str, bool, Floats, Floats]  # target, reweighted, (T, T'), and their draws


def run(data: pd.DataFrame, **options: Any) -> Any:
    call: dict[str, Any] = {
        "outcome": "y",
        "treatment": "d",
        "covariates": "x",
        "draws": 99,
        "n_jobs": 1,
    }
    return rp.rank_preservation_test(data, **(call | options), progress=False)


# The paper's tables have eleven statistics for each sample. They share their weights and their
# conditional imputations, so these functions compute those once. A test compares them with the
# public call.


def _arrays(data: pd.DataFrame, rng: int, scheme: str) -> tuple[Any, ...]:
    y, d = data["y"].to_numpy(), data["d"].to_numpy() == 1
    ranks = np.empty(len(y))
    ranks[d], ranks[~d] = mid_ranks(y[d]), mid_ranks(y[~d])
    inside = np.abs(ranks - 0.5) <= 0.4 + 1e-12
    draws = range(399 if len(y) <= 400 else 199)
    weights = np.stack([random_weights(scheme, len(y), generator(rng, b)) for b in draws])
    everyone = Groups.of(y, d, np.zeros(len(y), dtype=np.int64))
    return y, d, [inside & ~d, inside & d], weights, everyone


def _parametric_variants(data: pd.DataFrame, rng: int) -> Iterator[Variant]:
    y, d, kept, weights, everyone = _arrays(data, rng, "multinomial")
    weights = np.vstack([np.ones(len(y)), weights])
    x, ones = data["x"].to_numpy(dtype=np.int64), weights[0]
    p = group_shares(d, ones, x)
    design = Assignment(kind="cells", assigned=d, probability=p, weights=ones, group=x)
    second = ByCell(Groups.of(y, d, x), d, ones)(weights, d | ~d, None)[1]
    for target in ("population", "treated"):
        balancing, _, first = Marginal(everyone, design, target)(weights)
        gaps = second - first
        gaps[1:] -= gaps[0]
        for reweight in (True, False):
            means = mean_squares(gaps, weights * balancing**reweight, kept)
            yield target, reweight, means[0], means[1:]


def _kernel_variants(data: pd.DataFrame, rng: int) -> Iterator[Variant]:
    y, d, kept, multipliers, everyone = _arrays(data, rng, "normal")
    x, cell = data[["x"]].to_numpy(), np.zeros(len(y), dtype=np.int64)
    ones, rules = (
        np.ones(len(y)),
        [default_bandwidth(x[a], y[a], cell[a], a.sum())[0] for a in (~d, d)],
    )
    arms = [kernel_arm(a, y, x, cell, h, ones) for a, h in zip((~d, d), rules, strict=True)]
    second, errors = np.zeros(len(y)), np.zeros(multipliers.shape)
    for rows, (own, other) in zip(kept, (arms, arms[::-1]), strict=True):
        local = local_imputation(own, other, y[rows], x[rows], cell[rows])
        second[rows] = local.other
        errors[:, rows] = multipliers[:, np.r_[own.rows, other.rows]] @ local.influence.T
        rows[rows] = local.neighbours > 0
    p = fit_binary(np.column_stack([ones, x]), d).fitted
    design = Assignment(kind="known", assigned=d, probability=p, weights=ones)
    for target in ("population", "treated"):
        balancing, _, first = Marginal(everyone, design, target)(ones[None])
        gaps = np.vstack([second - first, errors])
        for reweight in (True, False):
            means = mean_squares(gaps, np.broadcast_to(balancing**reweight, gaps.shape), kept)
            yield target, reweight, means[0], means[1:]


def table_rows(data: pd.DataFrame, *, rng: int, method: str) -> dict[str, float]:
    """The p-value of every row of Table 1 or 2."""
    variants = _parametric_variants if method == "parametric" else _kernel_variants
    pvalues = {}
    for target, reweight, observed, draws in variants(data, rng):
        label = f"{target}, {'reweighted' if reweight else 'not reweighted'}"
        pvalues[f"T, {label}"] = simulated_pvalue(observed[0], draws[:, 0])
        pvalues[f"T', {label}"] = simulated_pvalue(observed[1], draws[:, 1])
        pvalues[f"max, {label}"] = simulated_pvalue(observed.max(), draws.max(axis=1))
    return pvalues


def uniform_design(n: int, *, violation: float = 0, rng: Generator) -> pd.DataFrame:
    return rank_preservation_design(n, violation=violation, covariate="uniform", rng=rng)


def curtailed(test: Callable[..., Any], data: pd.DataFrame, **options: Any) -> Any:
    """The verdict at 5% of a test with 19 draws, from its first two where they settle it.

    A rejection needs all 19 draws to fall below the statistic, and a seed fixes each draw. Only
    the verdict is exact: a p-value of the shorter run says no more than that it exceeds 5%.
    """
    call = partial(test, data, outcome="y", treatment="d", n_jobs=1, progress=False, **options)
    start = call(draws=2)
    return start if start.pvalue > 0.5 else call(draws=19)


def parametric(data: pd.DataFrame, **options: Any) -> Any:
    return curtailed(rp.rank_preservation_test, data, **{"covariates": ["x", "g"]} | options)


def both_targets(data: pd.DataFrame, *, design: str, rng: int) -> Any:
    found = {"default": parametric(data, rng=rng, **DESIGNS[design])}
    if design == "poor overlap":
        found["default, overlap target"] = parametric(data, rng=rng, target="overlap")
    return found


def kernel(data: pd.DataFrame, **options: Any) -> Any:
    """One continuous covariate: the index on which selection depends."""
    index = 0.8 * data["x"] + 0.6 * (data["g"] - 1.5) / 1.25**0.5
    return run(data.assign(x=index), method="kernel", draws=19, **options)


def specification(data: pd.DataFrame, **options: Any) -> Any:
    test: Any = partial(rp.specification_test, covariates=["x", "g"], **options)
    if options.keys() <= {"rng", "randomized"}:  # Algorithm G, whose draws are slow
        return curtailed(test, data)
    return test(data, outcome="y", treatment="d", draws=19, n_jobs=1, progress=False)


def with_square(
    n: int, design: str, outcome: str, violation: float, rng: Generator
) -> pd.DataFrame:
    """The common sample, where the violation is a square that the regressions omit."""
    data = sample(
        effect="ranks", cells=False, n=n, design=design, outcome=outcome, violation=0, rng=rng
    )
    return data.assign(y=data["y"] + violation * data["x"] ** 2)


HARD: dict[str, dict[str, Any]] = {
    "very poor overlap": {},
    "wrong outcome model": {"covariates": ["x", "w"]},
    "kernel, copies within clusters": {"method": "kernel", "cluster": "id"},
}


def hard_design(*, trouble: str, rng: Generator) -> pd.DataFrame:
    """Preserved ranks and a correct probit: 400 people, or five copies of each of 150."""
    (x, e, push), w = rng.normal(size=(3, 400)), rng.uniform(-1.7, 1.7, 400)
    d = (2 if trouble == "very poor overlap" else 0.5) * x + push > 0
    y = x + e
    if trouble == "wrong outcome model":
        d, y = x + 0.5 * w + push > 0, 0.6 * x + 0.5 * (w + x**2 + x * w) + e * np.exp(0.3 * w)
    y = np.where(d, 0.5 + y + 0.5 * np.exp(y / 2), y) if trouble == "wrong outcome model" else y
    data = pd.DataFrame({"y": y, "d": d, "x": x, "w": w, "id": np.arange(400)})
    return data.loc[data.index[:150].repeat(5)] if "copies" in trouble else data


def on_hard_design(data: pd.DataFrame, *, trouble: str, rng: int) -> Any:
    if "kernel" in trouble:
        return {"default": run(data, draws=19, rng=rng, **HARD[trouble])}
    test = partial(parametric, data, **{"covariates": "x", "rng": rng} | HARD[trouble])
    overlap = {"default, overlap target": test(target="overlap")} if "overlap" in trouble else {}
    return {"default": test(), **overlap}


def _preserved(cell: Cell) -> bool:
    return bool(cell["violation"] == 0)


def _validity(suffix: str, *arguments: Any, **options: Any) -> Study:
    return validity(f"rank_preservation_validity{suffix}", *arguments, effect="ranks", **options)


_TABLE = {"n": [400, 1000], "violation": [0, 0.3, 0.6, 0.9]}
_study = partial(Study, null=_preserved, effect="violation")

STUDIES = [
    _study(
        name="rank_preservation_table1",
        title="The parametric test, with a binary covariate",
        kind="paper",
        exhibit="Table 1",
        design=rank_preservation_design,
        test=partial(table_rows, method="parametric"),
        cells=_TABLE,
        seed=1,
    ),
    _study(
        name="rank_preservation_table2",
        title="The kernel test, with a uniform covariate",
        kind="paper",
        exhibit="Table 2",
        design=uniform_design,
        test=partial(table_rows, method="kernel"),
        cells=_TABLE,
        seed=2,
    ),
    replace(_validity("", "Rank preservation (Yu)", parametric, seed=11), test=both_targets),
    _validity(
        "_kernel",
        "Rank preservation (Yu), kernel",
        kernel,
        seed=12,
        full=False,
        large=[("lottery", "zeros")],
    ),
    replace(
        _validity(
            "_specification",
            "Specification (Yu)",
            specification,
            seed=13,
            full=False,
            large=[("confounded", "normal")],
            doubtful=[("lottery", "skewed")],
        ),
        design=with_square,
    ),
    Study(
        name="rank_preservation_hard",
        title="Very poor overlap, a wrong outcome model, and copies within clusters (19 draws)",
        kind="default",
        design=hard_design,
        test=on_hard_design,
        cells={"trouble": list(HARD)},
        null=True,
        seed=14,
    ),
]
