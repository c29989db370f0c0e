"""Yu's Tables 1 and 2, and the size and power of our rank preservation tests."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import rankpres as rp
from rankpres.core.arrays import Floats
from rankpres.core.call import NullWorld, Store, reusing
from rankpres.core.errors import quietly
from rankpres.core.resampling import generator, random_weights, simulated_pvalue
from rankpres.data.designs.rank_preservation import rank_preservation_design
from rankpres.estimators.distributions import mid_ranks
from rankpres.estimators.propensity import fit_propensity
from rankpres.methods.rank_preservation.bandwidth import default_bandwidth
from rankpres.methods.rank_preservation.bootstrap import mean_squares
from rankpres.methods.rank_preservation.conditional import ByCell, cell_shares
from rankpres.methods.rank_preservation.kernel import kernel_arm, local_guesses
from rankpres.methods.rank_preservation.marginal import Groups, Marginal
from rankpres.methods.rank_preservation.placebo import null_world
from tools.exhibits.rank_preservation import EXPERIMENTAL, PSID
from tools.studies import Cell, Study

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
# second guesses, so these functions compute those once. A test compares them with the public call.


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
    cells = Groups.of(y, d, data["x"].to_numpy(dtype=np.int64))
    second = ByCell(cells, d)(weights)[1]
    for target in ("population", "treated"):
        balancing, _, first = Marginal(everyone, cell_shares(cells, d), target)(weights)
        gaps = second - first
        gaps[1:] -= gaps[0]
        for reweight in (True, False):
            means = mean_squares(gaps, weights * balancing**reweight, kept)
            yield target, reweight, means[0], means[1:]


def _kernel_variants(data: pd.DataFrame, rng: int) -> Iterator[Variant]:
    y, d, kept, multipliers, everyone = _arrays(data, rng, "normal")
    x, cell = data[["x"]].to_numpy(), np.zeros(len(y), dtype=np.int64)
    arms = [kernel_arm(a, y, x, cell, default_bandwidth(x[a], y[a], False)) for a in (~d, d)]
    second, errors = np.zeros(len(y)), np.zeros(multipliers.shape)
    for rows, (own, other) in zip(kept, (arms, arms[::-1]), strict=True):
        local = local_guesses(own, other, y[rows], x[rows], cell[rows])
        second[rows] = local.other
        errors[:, rows] = multipliers[:, np.r_[own.rows, other.rows]] @ local.influence.T
        rows[rows] = local.neighbours > 0
    propensity = fit_propensity(np.column_stack([np.ones(len(y)), x]), d)
    for target in ("population", "treated"):
        balancing, _, first = Marginal(everyone, propensity, target)(np.ones((1, len(y))))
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


def hard_design(*, trouble: str, violation: float, rng: Generator) -> pd.DataFrame:
    """The paper's binary design at n = 1,000, with one kind of trouble added."""
    n = 1000
    x, noise = rng.integers(2, size=n).astype(float), rng.normal(size=n)
    push, cluster = rng.normal(size=n), np.arange(n) // 10
    if trouble == "small cells":  # forty cells, with about a dozen rows in each arm
        x = rng.integers(40, size=n) / 26
    if trouble == "clusters":  # a hundred clusters share a covariate, an arm and half the variance
        x, push = x[::10][cluster], push[::10][cluster]
        noise = (noise + rng.normal(size=100)[cluster]) / 2**0.5
    index = {"poor overlap": 4.2 * x - 2.1, "small cells": 0 * x}.get(trouble, x)
    d = index + push > 0
    y = np.where(d, (1 - violation) * x + (1 + violation) * noise, x + noise)
    y = {"mass at zero": np.maximum(y, 0), "heaping": np.round(4 * y) / 4}.get(trouble, y)
    return pd.DataFrame({"y": y, "d": d, "x": pd.Categorical(x), "cluster": cluster})


def on_hard_design(data: pd.DataFrame, *, trouble: str, rng: int) -> Any:
    return run(data, cluster="cluster" if trouble == "clusters" else None, rng=rng)


def both_schemes(data: pd.DataFrame, *, rng: int) -> dict[str, Any]:
    default = run(data, rng=rng)
    return {
        "default": default,
        "T alone": default.table.loc["control", "pvalue"],
        "exponential weights": run(data, scheme="exponential", rng=rng),
    }


def by_regression(data: pd.DataFrame, *, rng: int) -> Any:
    return run(data, draws=39, rng=rng)


def by_kernel(data: pd.DataFrame, *, rng: int) -> dict[str, Any]:
    """The default, and the same test with the paper's uncapped bandwidth."""
    arms = {"control": data[data["d"] == 0], "treated": data[data["d"] == 1]}
    rule = {
        name: default_bandwidth(arm[["x"]].to_numpy(), arm["y"].to_numpy(), capped=False).item()
        for name, arm in arms.items()
    }
    default = run(data, method="kernel", rng=rng)
    same = rule == default.settings["bandwidth"]
    uncapped = default if same else run(data, method="kernel", bandwidth=rule, rng=rng)
    return {"default": default, "paper's bandwidth": uncapped}


def two_covariates(n: int, *, violation: float, rng: Generator) -> pd.DataFrame:
    data = rank_preservation_design(
        n, violation=violation, covariate="uniform", stratum_effect=0, rng=rng
    )
    w = rng.uniform(-1, 1, size=n)
    return data.assign(w=w, y=data["y"] + 0.5 * w + 0.5 * data["s"])


def kernel_forms(data: pd.DataFrame, *, rng: int) -> dict[str, Any]:
    kernel = partial(run, data, method="kernel", rng=rng)
    return {
        "simulated": kernel(covariates=["x", "w", "s"]),
        "normal form": kernel(covariates=["x", "w", "s"], calibration="normal"),
    }


def extensions(data: pd.DataFrame, *, rng: int) -> dict[str, Any]:
    test = partial(run, data.assign(xs=data["x"] * data["s"]), covariates=["x", "s", "xs"], rng=rng)
    return {"S": test(scale="probability"), "T given s": test(given="s")}


def curved_design(*, square: float, rng: Generator) -> pd.DataFrame:
    data = uniform_design(200, rng=rng)
    return data.assign(y=data["y"] + square * data["x"] ** 2)


def specification_forms(data: pd.DataFrame, *, rng: int) -> dict[str, Any]:
    call: dict[str, Any] = {
        "outcome": "y",
        "treatment": "d",
        "covariates": "x",
        "draws": 39,
        "n_jobs": 1,
    }
    test = partial(rp.specification_test, data, **call, rng=rng, progress=False)
    with reusing(Store()):
        return {"default": test(), "cvm": test(form="cvm"), "marginal": test(marginal=True)}


@cache
def _real(sample: str) -> tuple[Any, NullWorld]:
    options = EXPERIMENTAL if sample == "experimental" else PSID
    with quietly():
        result = rp.rank_preservation_test(rp.datasets.nsw(sample), **options, draws=1, rng=1)
    return result, null_world(result)


def nsw_placebo(*, sample: str, rng: Generator) -> pd.DataFrame:
    return _real(sample)[1].draw(rng)


def on_nsw_placebo(data: pd.DataFrame, *, sample: str, rng: int) -> Any:
    return _real(sample)[0].call.run(data, draws=19, rng=rng, n_jobs=1, progress=False)


def _preserved(cell: Cell) -> bool:
    return bool(cell["violation"] == 0)


def _counts(null: int, alternative: int) -> Callable[[Cell], int]:
    return lambda cell: null if _preserved(cell) else alternative


_TABLE = {"n": [400, 1000], "violation": [0, 0.3, 0.6, 0.9]}
_SMALL = [{"n": n, "violation": v} for n in (400, 1000) for v in (0, 0.3)]
_TROUBLES = ["mass at zero", "heaping", "small cells", "poor overlap", "clusters"]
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
    _study(
        name="rank_preservation_binary",
        title="The paper's design with a binary covariate (99 draws)",
        kind="default",
        design=rank_preservation_design,
        test=both_schemes,
        cells=_SMALL,
        replications=_counts(400, 100),
        seed=3,
    ),
    _study(
        name="rank_preservation_hard",
        title="Harder designs at n = 1,000 (99 draws)",
        kind="default",
        design=hard_design,
        test=on_hard_design,
        cells={"trouble": _TROUBLES, "violation": [0, 0.6]},
        replications=_counts(300, 50),
        seed=4,
    ),
    _study(
        name="rank_preservation_regression",
        title="A uniform covariate, on all thresholds and on a grid (39 draws)",
        kind="default",
        design=uniform_design,
        test=by_regression,
        cells=[
            {"n": 400, "violation": 0},
            {"n": 400, "violation": 0.3},
            {"n": 5000, "violation": 0},
        ],
        replications=_counts(200, 50),
        seed=5,
    ),
    _study(
        name="rank_preservation_extensions",
        title="The statistic S, and ranks within a stratum, at n = 1,000 (99 draws)",
        kind="other",
        design=rank_preservation_design,
        test=extensions,
        cells=[
            {"n": 1000, "stratum_effect": effect, "violation": violation}
            for effect, violation in ((0, 0), (0, 0.6), (1, 0), (1, 0.6))
        ],
        replications=_counts(300, 40),
        seed=6,
    ),
    Study(
        name="rank_preservation_specification",
        title="The specification test at n = 200, with and without an omitted square (39 draws)",
        kind="default",
        design=curved_design,
        test=specification_forms,
        cells={"square": [0, 2]},
        null=lambda cell: cell["square"] == 0,
        effect="square",
        replications=lambda cell: 50 if cell["square"] else 300,
        seed=7,
    ),
    Study(
        name="rank_preservation_placebo",
        title="Placebos on the NSW samples (19 draws)",
        kind="default",
        design=nsw_placebo,
        test=on_nsw_placebo,
        cells={"sample": ["experimental", "psid"]},
        null=True,
        replications=lambda cell: 40 if cell["sample"] == "psid" else 300,
        seed=8,
    ),
    _study(
        name="rank_preservation_kernel",
        title="The kernel test with a uniform covariate (99 draws)",
        kind="default",
        design=uniform_design,
        test=by_kernel,
        cells=[*_SMALL, {"n": 20_000, "violation": 0}, {"n": 100_000, "violation": 0}],
        replications=lambda cell: {20_000: 150, 100_000: 12}.get(
            cell["n"], _counts(500, 100)(cell)
        ),
        seed=9,
    ),
    _study(
        name="rank_preservation_kernel_forms",
        title="The kernel test with two continuous covariates and a discrete one (99 draws)",
        kind="other",
        design=two_covariates,
        test=kernel_forms,
        cells={"n": [1000], "violation": [0, 0.6]},
        replications=_counts(200, 30),
        seed=10,
    ),
]
