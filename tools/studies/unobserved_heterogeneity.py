"""Hsu, Huang and Xu's Tables 1 and 2, and the size and power of our default."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import rankpres as rp
from rankpres.core.resampling import generator, simulated_pvalue
from rankpres.core.result import Result
from rankpres.designs import (
    skewed_earnings_design,
    twins_census_design,
    unobserved_heterogeneity_design,
)
from rankpres.estimators.assignment import permutation_within
from rankpres.methods.unobserved_heterogeneity.continuous import continuous_parts
from rankpres.methods.unobserved_heterogeneity.statistic import (
    Choices,
    Observations,
    Part,
    discrete_parts,
    largest,
)
from tools.studies import Cell, Study
from tools.studies.validity import validity

DRAWS = 99
SCALES = (1.7, 2, 2.34, 2.6)
JTPA_CELLS = ["male", "minority", "age_band", "hsorged", "married", "wkless13"]


def run(data: pd.DataFrame, rng: int, **options: Any) -> Result:
    """The public test, on the column names of the designs."""
    roles: dict[str, Any] = {"outcome": "y", "treatment": "d", "instrument": "z", "draws": DRAWS}
    return rp.unobserved_heterogeneity_test(
        data, **roles | options, rng=rng, n_jobs=1, progress=False
    )


def pvalue(parts: list[Part], multipliers: Any) -> float:
    """The p-value from given multipliers, so that several variants can share them."""
    statistic = max(part.statistic for part in parts if not part.problem)
    return simulated_pvalue(statistic, largest(parts, multipliers)[:, 0])


def in_cells(data: pd.DataFrame, cell: Any) -> Observations:
    """The arrays of a design, without the cost of validation."""
    y, d, z = (data[name].to_numpy() for name in "ydz")
    return Observations(y, d, z, np.asarray(cell), np.empty((len(y), 0)), np.ones(len(y)))


def table_1(data: pd.DataFrame, *, rng: int) -> dict[str, float]:
    """The published discrete test at each bandwidth, on n/20 points."""
    sample, n = in_cells(data, data["x"] - 1), len(data)
    multipliers = generator(rng).standard_normal((DRAWS, n))
    choices = {f"c = {c}": Choices(bandwidth_scale=c, grid=n // 20) for c in SCALES}
    return {k: pvalue(discrete_parts(sample, c), multipliers) for k, c in choices.items()}


def table_2(data: pd.DataFrame, *, rng: int) -> dict[str, float]:
    """The published continuous test at each bandwidth, on 25 points of w and 20 of x."""
    y, d, z, x = (data[name].to_numpy() for name in "ydzx")
    sample = Observations(y, d, z, np.zeros(len(y), dtype=np.int64), x[:, None], np.ones(len(y)))
    built = {
        f"c = {c}": continuous_parts(sample, Choices("integrated", bandwidth_scale=c, grid=25))
        for c in SCALES
    }
    multipliers = generator(rng).standard_normal((DRAWS, max(n for _, n in built.values())))
    return {name: pvalue(parts, multipliers) for name, (parts, _) in built.items()}


@cache
def applicants() -> pd.DataFrame:
    """JTPA with the designs' column names, and its 96 cells numbered in `x`."""
    data = rp.datasets.jtpa()
    data["minority"] = data["black"] | data["hispanic"]
    data["age_band"] = np.digitize(data["age"], [30, 36])
    columns = {"y": data["earnings"], "d": data["training"], "z": data["offer"]}
    return pd.DataFrame(columns | {"x": data.groupby(JTPA_CELLS).ngroup()})


def stretched(data: pd.DataFrame, untreated: Any, effect: float, gamma: float) -> pd.DataFrame:
    """Outcomes with one effect for all if `gamma` is 1; otherwise treatment also divides by it."""
    return data.assign(y=np.where(data["d"] > 0, effect + untreated / gamma, untreated))


@cache
def mothers() -> pd.DataFrame:
    """The 1980 census mothers in four cells, with twins as the instrument for a third child."""
    data = rp.datasets.fertility()
    columns = {"y": data["family_income"], "d": data["more_kids"], "z": data["twins"]}
    return pd.DataFrame(columns | {"x": 2 * (data["age"] > 30) + (data["educ"] >= 12)})


def twins(rng: np.random.Generator, gamma: float = 1) -> pd.DataFrame:
    """The mothers, with their incomes permuted within cells as the untreated outcome."""
    data = mothers()
    income = data["y"].to_numpy(dtype=np.float64)
    drawn = income[permutation_within(data["x"].to_numpy(), rng)]
    return stretched(data, drawn, -0.05 * income.mean(), gamma)


def rare_offer(rng: np.random.Generator, gamma: float = 1) -> pd.DataFrame:
    """One in twenty has Z = 1, those with low outcomes take up, and outcomes are lognormal."""
    error, taste = rng.normal(size=(2, 4000))
    z, x = rng.random(4000) < 0.05, rng.integers(4, size=4000)
    d = ndtr(0.8 * error + 0.6 * taste) < np.where(z, 0.8, 0.3)
    return stretched(pd.DataFrame({"d": 1 * d, "z": 1 * z, "x": x}), np.exp(0.8 * error), 1, gamma)


HARD: dict[str, Callable[..., pd.DataFrame]] = {
    "16 small cells": partial(skewed_earnings_design, 800, zeros=0, cells=16),
    "rare instrument": rare_offer,
    "twins": twins,
}


def hard_design(case: str, gamma: float, rng: np.random.Generator) -> pd.DataFrame:
    """One of the harder designs."""
    return HARD[case](gamma=gamma, rng=rng)


def in_four_cells(data: pd.DataFrame, *, rng: int, **design: Any) -> Result:
    """The default in the validity study."""
    return run(data, rng, **{"instrument": None, "covariates": "g", "draws": 19} | design)


def census_tests(data: pd.DataFrame, *, rng: int) -> dict[str, Result]:
    """Age and schooling smoothed as in the paper, and cut in two."""
    test = partial(run, data, rng, continuous=["age", "schooling"], grid=20)
    return {"paper": test(preset="paper"), "default, coarsened": test(coarsen=2)}


def homogeneous(cell: Cell) -> bool:
    """Whether the null is true."""
    return bool(cell["gamma"] == 1)


GRID: dict[str, list[float]] = {
    "n": [1000, 2000, 4000],
    "p": [0.25, 0.5, 0.75],
    "gamma": [1, 0.75, 0.5],
}

STUDIES = [
    validity(
        "unobserved_heterogeneity_validity",
        "Unobserved heterogeneity",
        in_four_cells,
        effect="shift by cell",
        cells=True,
        without=(),
        doubtful=[("clusters", "skewed")],
        violation=0.7,
        seed=10,
    ),
    Study(
        name="unobserved_heterogeneity_hard",
        title="Rare instruments and small cells, with skewed outcomes",
        kind="default",
        design=hard_design,
        test=lambda data, rng: run(data, rng, covariates="x", draws=19),
        cells={"case": list(HARD), "gamma": [1, 0.5]},
        null=homogeneous,
        effect="gamma",
        replications=lambda cell: 500 if homogeneous(cell) else 100,
        seed=4,
    ),
    Study(
        name="unobserved_heterogeneity_table1",
        title="Discrete covariates",
        kind="paper",
        exhibit="Table 1",
        design=unobserved_heterogeneity_design,
        test=table_1,
        cells=GRID,
        null=homogeneous,
        effect="gamma",
        replications=500,
        seed=1,
    ),
    Study(
        name="unobserved_heterogeneity_table2",
        title="A continuous covariate, on a grid of 25 by 20 points",
        kind="paper",
        exhibit="Table 2",
        design=partial(unobserved_heterogeneity_design, covariate="continuous"),
        test=table_2,
        cells=GRID,
        null=homogeneous,
        effect="gamma",
        replications=500,
        seed=2,
    ),
    Study(
        name="unobserved_heterogeneity_census",
        title="A simulated census of 100,000 mothers, 3% of them with twins",
        kind="other",
        design=partial(twins_census_design, 100_000, twins=0.03),
        test=census_tests,
        null=True,
        replications=20,
        seed=9,
    ),
]
