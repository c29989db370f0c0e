"""Monte Carlo studies of the test of quantile heterogeneity. One call serves every quantile."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from rankpres.core.call import NullWorld
from rankpres.core.errors import quietly
from rankpres.core.covariates import regressors
from rankpres.core.result import Result
from rankpres.data.designs.quantile_heterogeneity import quantile_heterogeneity_design
from rankpres.estimators.binary import fit_binary
from rankpres.methods.quantile_heterogeneity.placebo import null_world
from rankpres.methods.quantile_heterogeneity.test import quantile_heterogeneity_test
from tools.exhibits.quantile_heterogeneity import BIRTHS, OUNCE, white_mothers
from tools.studies import Cell, Study

QUARTILES = (0.25, 0.5, 0.75)
QUICK: dict[str, Any] = {"draws": 99, "n_jobs": 1, "progress": False}
Answers = dict[str, Result | float]


def by_quantile(name: str, result: Result) -> Answers:
    """The test at each quantile and the joint test. Each keeps the call's warnings."""
    single: Answers = {
        f"{name} {level:g}": replace(result, statistic=row.statistic, pvalue=row.pvalue)
        for level, row in zip(result.table.index, result.table.itertuples(), strict=True)
    }
    return single | {f"{name} joint": result}


def run(data: pd.DataFrame, rng: int, **options: Any) -> Result:
    """The test at the quartiles, on the columns of the paper's design."""
    roles = {"outcome": "y", "treatment": "d", "covariates": ["z", "x"], "by": "z"}
    return quantile_heterogeneity_test(
        data, **roles | QUICK | {"quantiles": QUARTILES, "rng": rng} | options
    )


def on_paper_grid(data: pd.DataFrame, c: float, rng: int, **options: Any) -> Result:
    """The test with the paper's bandwidth, over the whole support."""
    return run(data, rng, window=(-1, 1), bandwidth=c * len(data) ** (-1 / 3), **options)


def paper(data: pd.DataFrame, *, c: float, rng: int) -> Answers:
    """The p-values of `preset="paper"`."""
    pvalues = on_paper_grid(data, c, rng, preset="paper").table.pvalue
    return {f"paper {level:g}": pvalue for level, pvalue in pvalues.items()}


def default(data: pd.DataFrame, *, c: float, rng: int) -> Answers:
    """Our default, at the paper's bandwidth."""
    return by_quantile("default", on_paper_grid(data, c, rng))


def others(data: pd.DataFrame, *, c: float, rng: int) -> Answers:
    """Half-samples without the correction, and the normal limit."""
    halves = on_paper_grid(data, c, rng, calibration="half-sample", min_arm=1)
    normal = on_paper_grid(data, c, rng, calibration="normal", min_arm=1, draws=1)
    return by_quantile("half-sample", halves) | by_quantile("normal", normal)


# Harder designs, and the options that each calls for.
HARDER: dict[str, dict[str, Any]] = {
    "mass at zero": {},
    "heaped": {},
    "small cells": {},
    "two groups": {},
    "poor overlap": {},
    "skewed": {},
    "clusters": {"cluster": "school"},
    "jump outside the window": {"window": (-0.5, 0.5)},
    "linear null": {"null": "linear"},
    "two variables": {"by": ["z", "x"], "grid": 15},
}


def harder_design(case: str, tilt: float, rng: np.random.Generator) -> pd.DataFrame:
    """The paper's design at n = 800, made harder in one way."""
    n = 200 if case in ("small cells", "two groups") else 800
    z, x, noise = rng.uniform(-1, 1, n), rng.beta(3, 1, n), rng.random(n)
    school = np.arange(n) // 10
    if case == "small cells":
        z = rng.choice(np.linspace(-1, 1, 10), n)
    if case == "two groups":
        z = np.sign(z)
    if case == "skewed":
        z = rng.exponential(3**-0.5, n) - 3**-0.5
    chance = rng.random(n)
    if case == "clusters":  # 80 schools, each with its own z, treatment draw and shock
        z, chance = z[school], chance[school]
        noise = special.ndtr(0.5 * rng.normal(size=n)[school] + 0.75**0.5 * special.ndtri(noise))
    d = chance < special.expit((3.5 if case == "poor overlap" else 1) * (-0.5 + z + x))
    y = np.where(d, 1.5, 1) * np.sqrt(noise) * x
    if case == "two variables":  # given x as well, only a shift has a constant effect
        y = np.sqrt(noise) * x + 0.25 * d
    if case == "skewed":
        y = np.exp(special.ndtri(noise)) * x / 3 + 0.25 * d
    shape = 2 * z**2 if case == "linear null" else 2 * z if "window" in case else z
    y += d * tilt * n ** (-5 / 12) * shape
    y += d * (3 * z if case == "linear null" else np.abs(z) > 0.5 if "window" in case else 0)
    if case == "mass at zero":  # a quarter of the controls, and fewer of the treated
        y = np.maximum(y - stats.beta(2, 2).ppf(0.25), 0)
    if case.startswith("heaped"):
        y = np.round(y / 0.2) * 0.2
    return pd.DataFrame({"y": y, "d": d.astype(int), "z": z, "x": x, "school": school})


def harder(data: pd.DataFrame, *, case: str, rng: int) -> Answers:
    """Our default on a harder design."""
    return by_quantile("default", run(data, rng, **HARDER[case]))


def coverage(data: pd.DataFrame, *, rng: int) -> Answers:
    """A p-value of 0 for each band that misses the true effect, and 1 for each that covers it."""
    curves, answers = run(data, rng, draws=199).details["curve"], Answers()
    for level in QUARTILES:
        curve, truth = curves.xs(level).dropna(), stats.beta(2, 2).ppf(level) / 2
        middle = curve.iloc[len(curve) // 2]
        whole = (curve.uniform_lower <= truth) & (truth <= curve.uniform_upper)
        answers[f"pointwise {level:g}"] = float(middle.lower <= truth <= middle.upper)
        answers[f"uniform {level:g}"] = float(whole.all())
    return answers


@cache
def births_world() -> NullWorld:
    """The placebo of the births replication."""
    with quietly():
        return null_world(quantile_heterogeneity_test(white_mothers(), **BIRTHS, draws=1, rng=1))


def births_placebo(rng: np.random.Generator) -> pd.DataFrame:
    """The 2002 births, with smoking drawn afresh."""
    return births_world().draw(rng)


def births_default(data: pd.DataFrame, *, rng: int) -> Answers:
    """Our default, as the replication calls it."""
    result = quantile_heterogeneity_test(data, **BIRTHS, **QUICK, heaping=OUNCE, rng=rng)
    return by_quantile("default", result)


@cache
def mothers_in_window() -> pd.DataFrame:
    """The mothers aged 20 to 30, with the index of the paper's logit as their one covariate."""
    mothers = white_mothers()
    design = regressors(mothers, BIRTHS["covariates"])
    model = fit_binary(design.matrix, mothers.smoke.to_numpy() == 1, "logit")
    kept = {"y": mothers.birth_weight, "z": mothers.mother_age, "x": model.basis @ model.beta}
    return pd.DataFrame(kept)[mothers.mother_age.between(20, 30)]


def births_like(births: int, slope: float, rng: np.random.Generator) -> pd.DataFrame:
    """Resampled mothers, for whom smoking costs 200 g at 25 and `slope` more with each year."""
    pool = mothers_in_window()
    n = round(births * len(pool) / len(white_mothers()))
    data = pool.iloc[rng.integers(len(pool), size=n)].reset_index(drop=True)
    smokes = rng.random(n) < special.expit(data.x)
    ounces = (data.y - smokes * (200 + slope * (data.z - 25))) / OUNCE + rng.uniform(-0.5, 0.5, n)
    return data.assign(y=ounces.round() * OUNCE, d=smokes.astype(int))


def births_power(data: pd.DataFrame, *, rng: int) -> Answers:
    """Our default at the five quantiles of Table 2."""
    return by_quantile("default", run(data, rng, quantiles=BIRTHS["quantiles"], heaping=OUNCE))


def untilted(cell: Cell) -> bool:
    """Whether the null is true."""
    return bool(cell["tilt"] == 0)


NINE = [{"n": n, "c": c} for n in (400, 800, 1600) for c in (0.5, 1.0, 2.0)]
MIDDLE = {"n": 800, "c": 1.0}

STUDIES = [
    Study(
        name="quantile_heterogeneity_default",
        title="The paper's 27 null cells, and power at n = 800 (99 draws)",
        kind="default",
        design=quantile_heterogeneity_design,
        test=default,
        cells=[cell | {"tilt": 0} for cell in NINE] + [MIDDLE | {"tilt": t} for t in (2, 4)],
        null=untilted,
        effect="tilt",
        replications=lambda cell: 600 if untilted(cell) else 200,
        seed=1,
    ),
    Study(
        name="quantile_heterogeneity_harder",
        title="Ties, thin windows, poor overlap, clusters and other nulls (99 draws)",
        kind="default",
        design=harder_design,
        test=harder,
        cells={"case": list(HARDER), "tilt": [0, 4]},
        null=untilted,
        effect="tilt",
        replications=lambda cell: 300 if untilted(cell) else 50,
        seed=2,
    ),
    Study(
        name="quantile_heterogeneity_births",
        title="Placebo on the North Carolina births of 2002 (99 draws)",
        kind="default",
        design=births_placebo,
        test=births_default,
        null=True,
        replications=200,
        seed=3,
        download="births",
    ),
    Study(
        name="quantile_heterogeneity_table1",
        title="Size and local power of the paper's bootstrap (99 draws)",
        kind="paper",
        exhibit="Table 1 and Figures 1-3",
        design=quantile_heterogeneity_design,
        test=paper,
        cells=[cell | {"tilt": t} for t in (0, 2, 4) for cell in NINE],
        null=untilted,
        effect="tilt",
        seed=4,
    ),
    Study(
        name="quantile_heterogeneity_calibrations",
        title="Uncorrected half-samples (99 draws) and the normal limit",
        kind="other",
        design=quantile_heterogeneity_design,
        test=others,
        cells=[MIDDLE | {"tilt": t} for t in (0, 2, 4)],
        null=untilted,
        effect="tilt",
        replications=lambda cell: 200 if untilted(cell) else 40,
        seed=1,
    ),
    Study(
        name="quantile_heterogeneity_coverage",
        title="How often the 95% bands miss the true effect (199 draws)",
        kind="other",
        design=quantile_heterogeneity_design,
        test=coverage,
        cells={"n": [800]},
        null=True,
        replications=120,
        seed=5,
    ),
    Study(
        name="quantile_heterogeneity_births_power",
        title="Power with one year of births and with fifteen (simulated effects, 99 draws)",
        kind="other",
        design=births_like,
        test=births_power,
        cells=[{"births": 26_739, "slope": slope} for slope in (5, 10, 20)]
        + [{"births": 433_558, "slope": slope} for slope in (5, 10)],
        null=False,
        replications=lambda cell: 80 if cell["births"] < 100_000 else 15,
        seed=6,
        download="births",
    ),
]
