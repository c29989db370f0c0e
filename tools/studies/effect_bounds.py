"""Coverage of the effect bounds' limits, and the size of their test."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import rankpres as rp
from tools.studies import Study
from tools.studies.validity import validity

ROLES: dict[str, Any] = {"outcome": "y", "treatment": "d"}
CASES = (
    "no effect",
    "no effect, no covariates",
    "all gain, zeros",
    "some lose",
    "nearly identified",
)


def nobody_harmed(data: pd.DataFrame, *, rng: int, **design: Any) -> rp.Result:
    """The test with both covariates."""
    return rp.effect_bounds(data, **ROLES, covariates=["x", "g"], rng=rng, **design)


def trial(case: str, n: int, *, rng: np.random.Generator) -> pd.DataFrame:
    """A lottery with three covariates, of which the first predicts the outcome."""
    x, d = rng.normal(size=(n, 3)), rng.random(n) < 0.5
    y = x[:, 0] + (0.03 if case == "nearly identified" else 0.3) * rng.normal(size=n)
    if case == "all gain, zeros":
        y = np.maximum(y + 0.1 * d, 0)
    elif "no effect" not in case:
        y = y + d * (0.5 + x[:, 1])
    return pd.DataFrame(x).add_prefix("x").assign(y=y, d=d)


def covers(data: pd.DataFrame, *, case: str, rng: int) -> float:
    """One if the limits cover the share harmed and zero if not, so that a miss is a rejection."""
    names = [] if "no covariates" in case else ["x0", "x1", "x2"]
    found = rp.effect_bounds(data, **ROLES, covariates=names, randomized=True, rng=rng).table
    truth = ndtr(-0.5) if case in CASES[3:] else 0
    return float(found.lower_limit.item() <= truth <= found.upper_limit.item())


STUDIES = [
    validity("effect_bounds_validity", "Nobody harmed", nobody_harmed, effect="none", seed=111),
    Study(
        name="effect_bounds_coverage",
        title="How often the limits miss the share harmed",
        kind="other",
        design=trial,
        test=covers,
        cells=[{"case": case, "n": 400} for case in CASES if case != "some lose"]
        + [{"case": CASES[1], "n": 8000}],
        null=True,
        seed=112,
    ),
]
