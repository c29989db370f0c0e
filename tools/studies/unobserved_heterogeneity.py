"""Hsu, Huang and Xu's Tables 1 and 2, and the size and power of our default."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import rankpres as rp
from rankpres.core.call import NullWorld
from rankpres.core.errors import quietly
from rankpres.core.resampling import generator, simulated_pvalue
from rankpres.core.result import Result
from rankpres.data.designs.unobserved_heterogeneity import (
    skewed_earnings_design,
    twins_census_design,
    unobserved_heterogeneity_design,
)
from rankpres.methods.unobserved_heterogeneity.placebo import null_world
from rankpres.methods.unobserved_heterogeneity.statistic import (
    Choices,
    Observations,
    Part,
    continuous_parts,
    discrete_parts,
    largest,
)
from rankpres.methods.unobserved_heterogeneity.windows import Limits
from tools.studies import Cell, Study

DRAWS = 99
SCALES = (1.7, 2, 2.34, 2.6)
JTPA_CELLS = ["male", "minority", "age_band", "hsorged", "married", "wkless13"]


def run(data: pd.DataFrame, rng: int, **options: Any) -> Result:
    """The public test, on the column names of the designs."""
    roles: dict[str, Any] = {"outcome": "y", "treatment": "d", "instrument": "z"}
    return rp.unobserved_heterogeneity_test(
        data, **roles | options, draws=DRAWS, rng=rng, n_jobs=1, progress=False
    )


def pvalue(parts: list[Part], multipliers: Any) -> float:
    """The p-value from given multipliers, so that several variants can share them."""
    statistic = max(part.statistic for part in parts if not part.problem)
    return simulated_pvalue(statistic, largest(parts, multipliers)[:, 0])


def in_cells(data: pd.DataFrame, cell: Any) -> Observations:
    """The arrays of a design, without the cost of validation."""
    y, d, z = (data[name].to_numpy() for name in "ydz")
    return Observations(y, d, z, np.asarray(cell), np.empty((len(y), 0)))


def table_1(data: pd.DataFrame, *, rng: int) -> dict[str, float]:
    """The published discrete test at each bandwidth, on n/20 points."""
    sample, n = in_cells(data, data["x"] - 1), len(data)
    multipliers = generator(rng).standard_normal((DRAWS, n))
    choices = {f"c = {c}": Choices(bandwidth_scale=c, grid=n // 20) for c in SCALES}
    return {k: pvalue(discrete_parts(sample, c), multipliers) for k, c in choices.items()}


def table_2(data: pd.DataFrame, *, rng: int) -> dict[str, float]:
    """The published continuous test at each bandwidth, on 25 points of w and 20 of x."""
    y, d, z, x = (data[name].to_numpy() for name in "ydzx")
    sample = Observations(y, d, z, np.zeros(len(y), dtype=np.int64), x[:, None])
    built = {
        f"c = {c}": continuous_parts(sample, Choices("integrated", bandwidth_scale=c, grid=25))
        for c in SCALES
    }
    multipliers = generator(rng).standard_normal((DRAWS, max(n for _, n in built.values())))
    return {name: pvalue(parts, multipliers) for name, (parts, _) in built.items()}


def default_test(data: pd.DataFrame, *, covariate: str, rng: int) -> Result:
    """The default in the paper's design, with a coarser grid if x is continuous."""
    if covariate == "discrete":
        return run(data, rng, covariates="x")
    return run(data, rng, continuous="x", grid=20)


@cache
def applicants() -> pd.DataFrame:
    """JTPA with the designs' column names, and its 96 cells numbered in `x`."""
    data = rp.datasets.jtpa()
    data["minority"] = data["black"] | data["hispanic"]
    data["age_band"] = np.digitize(data["age"], [30, 36])
    columns = {"y": data["earnings"], "d": data["training"], "z": data["offer"]}
    return pd.DataFrame(columns | {"x": data.groupby(JTPA_CELLS).ngroup()})


def jtpa_design(earnings: str, ratio: float, rng: np.random.Generator) -> pd.DataFrame:
    """JTPA's cells, offer and training. Y1 is Y0 + 1,800 if `ratio` is 1, and else `ratio` Y0."""
    data = applicants()
    n, observed, d = len(data), data["y"].to_numpy(), data["d"].to_numpy()
    if earnings == "lognormal":
        untreated = 12_000 * rng.lognormal(0, 0.8, n)
    else:  # positive JTPA earnings, with the ties broken
        untreated = rng.choice(observed[observed > 0], n) + rng.random(n)
        untreated *= rng.random(n) >= (0.12 if earnings == "12% zeros" else 0)
    return data.assign(y=untreated + d * (1800 if ratio == 1 else (ratio - 1) * untreated))


def candidates(data: pd.DataFrame, *, rng: int) -> dict[str, Any]:
    """The default, the published test, and the two forms scaled by cell with arms of 10."""
    sample = in_cells(data, data["x"])
    multipliers = generator(rng).standard_normal((DRAWS, len(data)))
    choices = {
        "paper": Choices(),
        "cdf, cell": Choices("cdf", "cell", Limits(10)),
        "integrated, cell": Choices("integrated", "cell", Limits(10)),
    }
    others = {k: pvalue(discrete_parts(sample, c), multipliers) for k, c in choices.items()}
    return {"default": run(data, rng, covariates="x"), **others}


def weak_cell(gamma: float, rng: np.random.Generator) -> pd.DataFrame:
    """The paper's design, with take-up of 5% in one of its four cells."""
    data = unobserved_heterogeneity_design(2000, gamma=1, rng=rng)
    error = data["y"] - data["d"] - data["x"]
    d = data["d"] * ((data["x"] > 1) | (rng.random(2000) < 0.1))
    return data.assign(d=d, y=d + data["x"] + (gamma + (1 - gamma) * d) * error)


def clustered(gamma: float, rng: np.random.Generator) -> pd.DataFrame:
    """100 clusters of 20 rows, which share their offer and half of their error's variance."""
    group = np.repeat(np.arange(100), 20)
    z, x = (rng.random(100) < 0.5)[group], rng.integers(2, size=2000)
    error = rng.normal(size=100)[group] + rng.normal(size=2000)
    d = z & (rng.random(2000) < 0.6)
    y = d + x + (gamma + (1 - gamma) * d) * error
    return pd.DataFrame({"y": y, "d": d * 1, "z": z * 1, "x": x, "group": group})


def three_levels(gamma: float, rng: np.random.Generator, doses: int) -> pd.DataFrame:
    """Three levels of the instrument, and `doses` levels of the treatment."""
    z, x = rng.integers(3, size=1500), rng.integers(2, size=1500)
    error, noise = rng.uniform(-2, 2, (2, 1500))
    d = z * (error + noise < 0.5) if doses == 3 else 1 * (error + noise < 1.2 * z - 1.5)
    y = d + x + np.where(d > 0, 1, gamma) * error
    return pd.DataFrame({"y": y, "d": d, "z": z, "x": x})


def with_covariate(data: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Add a uniform covariate `u` that shifts the outcome."""
    u = rng.random(len(data))
    return data.assign(u=u, y=data["y"] + u)


def confounded(gamma: float, rng: np.random.Generator) -> pd.DataFrame:
    """The offer, the outcome and the effect all rise with a continuous x."""
    x, (error, noise) = rng.random(2000), rng.normal(size=(2, 2000))
    z = rng.random(2000) < 0.2 + 0.6 * x
    d = z & (error + noise < 0.5)
    y = 4 * x + d * (1 + x) + (gamma + (1 - gamma) * d) * error
    return pd.DataFrame({"y": y, "d": d * 1, "z": z * 1, "x": x})


def heaped(gamma: float, rng: np.random.Generator) -> pd.DataFrame:
    """Outcomes in whole numbers, with an effect of one."""
    data = unobserved_heterogeneity_design(2000, gamma=gamma, rng=rng)
    return data.assign(y=data["y"].round())


def paper_design(n: int, **fixed: Any) -> Callable[..., pd.DataFrame]:
    """The paper's design as a function of `gamma` and `rng`."""
    return partial(unobserved_heterogeneity_design, n, **fixed)


def with_u(design: Callable[..., pd.DataFrame]) -> Callable[..., pd.DataFrame]:
    """A design with a further continuous covariate."""
    return lambda gamma, rng: with_covariate(design(gamma=gamma, rng=rng), rng)


CELLS: dict[str, Any] = {"covariates": "x"}
HARD: dict[str, tuple[Callable[..., pd.DataFrame], dict[str, Any]]] = {
    "12% zeros, n = 1,000": (partial(skewed_earnings_design, 1000), CELLS),
    "12% zeros, n = 4,000": (partial(skewed_earnings_design, 4000), CELLS),
    "40% zeros": (partial(skewed_earnings_design, 2000, zeros=0.4), CELLS),
    "heaping": (heaped, CELLS),
    "small cells": (partial(skewed_earnings_design, 800, zeros=0, cells=16), CELLS),
    "poor overlap": (paper_design(2000, p=0.07), CELLS),
    "one weak cell": (weak_cell, CELLS),
    "weak instrument": (partial(skewed_earnings_design, 1000, zeros=0, take_up=0.05), CELLS),
    "clusters": (clustered, CELLS | {"cluster": "group"}),
    "three-valued instrument": (partial(three_levels, doses=2), CELLS),
    "three-valued treatment": (partial(three_levels, doses=3), CELLS | {"multivalued": True}),
}
SMOOTH: dict[str, tuple[Callable[..., pd.DataFrame], dict[str, Any]]] = {
    "skewed outcome": (
        with_u(partial(skewed_earnings_design, 1500, zeros=0, cells=1)),
        {"continuous": "u", "grid": 20},
    ),
    "offer depends on x": (confounded, {"continuous": "x", "grid": 20}),
    "mixed covariates": (with_u(paper_design(2000)), CELLS | {"continuous": "u", "grid": 15}),
    "two continuous covariates": (
        with_u(paper_design(1000, covariate="continuous")),
        {"continuous": ["x", "u"], "grid": (15, 8)},
    ),
}


def hard_design(case: str, gamma: float, rng: np.random.Generator) -> pd.DataFrame:
    """One of the harder designs."""
    return (HARD | SMOOTH)[case][0](gamma=gamma, rng=rng)


def both_presets(data: pd.DataFrame, *, case: str, rng: int) -> dict[str, Result]:
    """Both presets, with the options of one of the harder designs."""
    return presets(data, rng, **(HARD | SMOOTH)[case][1])


def census_tests(data: pd.DataFrame, *, rng: int) -> dict[str, Result]:
    """Age and schooling smoothed as in the paper, and cut in two."""
    test = partial(run, data, rng, continuous=["age", "schooling"], grid=20)
    return {"paper": test(preset="paper"), "default, coarsened": test(coarsen=2)}


MOTHERS: dict[str, Any] = {
    "outcome": "family_income",
    "treatment": "more_kids",
    "instrument": "twins",
    "covariates": "I(age > 30) + I(educ >= 12)",
}


@cache
def world(name: str) -> NullWorld:
    """The placebo of one application."""
    with quietly():
        if name == "jtpa":
            return null_world(run(applicants(), 1, covariates="x"))
        return null_world(run(rp.datasets.fertility(), 1, **MOTHERS))


def presets(data: pd.DataFrame, rng: int, **options: Any) -> dict[str, Result]:
    """The default and the published test, with the same options."""
    return {
        "default": run(data, rng, **options),
        "paper": run(data, rng, preset="paper", **options),
    }


def homogeneous(cell: Cell) -> bool:
    """Whether the null is true."""
    return bool(cell["gamma"] == 1)


GRID: dict[str, list[float]] = {
    "n": [1000, 2000, 4000],
    "p": [0.25, 0.5, 0.75],
    "gamma": [1, 0.75, 0.5],
}

# Of each cell in the tables, and of each null cell elsewhere. A larger number extends a study.
REPLICATIONS = {
    "jtpa_design": 200,
    "hard": 100,
    "default": 250,
    "smooth": 20,
    "placebo_jtpa": 100,
    "placebo_fertility": 100,
    "table1": 500,
    "table2": 500,
    "census": 20,
}

STUDIES = [
    Study(
        name="unobserved_heterogeneity_jtpa_design",
        title="JTPA's own cells, offer and training, with simulated earnings",
        kind="default",
        design=jtpa_design,
        test=candidates,
        cells={"earnings": ["no zeros", "12% zeros", "lognormal"], "ratio": [1, 1.5]},
        null=lambda cell: cell["ratio"] == 1,
        effect="ratio",
        download="jtpa",
        replications=lambda cell: REPLICATIONS["jtpa_design"] if cell["ratio"] == 1 else 50,
        seed=3,
    ),
    Study(
        name="unobserved_heterogeneity_hard",
        title="Harder designs with discrete covariates",
        kind="default",
        design=hard_design,
        test=both_presets,
        cells={"case": list(HARD), "gamma": [1, 0.5]},
        null=homogeneous,
        effect="gamma",
        replications=lambda cell: REPLICATIONS["hard"] if homogeneous(cell) else 50,
        seed=4,
    ),
    Study(
        name="unobserved_heterogeneity_default",
        title="The designs of Hsu, Huang and Xu",
        kind="default",
        design=unobserved_heterogeneity_design,
        test=default_test,
        cells=[
            {"covariate": covariate, "n": n, "p": p, "gamma": gamma}
            for covariate in ("discrete", "continuous")
            for n, gamma in ((1000, 1), (2000, 1), (4000, 1), (2000, 0.75))
            for p in GRID["p"]
        ],
        null=homogeneous,
        effect="gamma",
        replications=lambda cell: REPLICATIONS["default"] if homogeneous(cell) else 50,
        seed=5,
    ),
    Study(
        name="unobserved_heterogeneity_smooth",
        title="Harder designs with continuous covariates",
        kind="default",
        design=hard_design,
        test=both_presets,
        cells={"case": list(SMOOTH), "gamma": [1, 0.5]},
        null=homogeneous,
        effect="gamma",
        replications=lambda cell: REPLICATIONS["smooth"] if homogeneous(cell) else 20,
        seed=6,
    ),
    Study(
        name="unobserved_heterogeneity_placebo_jtpa",
        title="Placebo on JTPA, in 96 cells",
        kind="default",
        design=lambda rng: world("jtpa").draw(rng),
        test=lambda data, rng: presets(data, rng, covariates="x"),
        null=True,
        download="jtpa",
        replications=REPLICATIONS["placebo_jtpa"],
        seed=7,
    ),
    Study(
        name="unobserved_heterogeneity_placebo_fertility",
        title="Placebo on the 1980 census mothers, in four cells",
        kind="default",
        design=lambda rng: world("fertility").draw(rng),
        test=lambda data, rng: run(data, rng, **MOTHERS),
        null=True,
        replications=REPLICATIONS["placebo_fertility"],
        seed=8,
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
        replications=REPLICATIONS["table1"],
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
        replications=REPLICATIONS["table2"],
        seed=2,
    ),
    Study(
        name="unobserved_heterogeneity_census",
        title="A simulated census of 100,000 mothers, 3% of them with twins",
        kind="other",
        design=partial(twins_census_design, 100_000, twins=0.03),
        test=census_tests,
        null=True,
        replications=REPLICATIONS["census"],
        seed=9,
    ),
]
