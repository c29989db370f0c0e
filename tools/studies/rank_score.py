"""Size and power of the rank score test."""

from typing import Any

import numpy as np
import pandas as pd

import rankpres as rp
from tools.studies import Study
from tools.studies.validity import validity


def score(data: pd.DataFrame, *, rng: int, **design: Any) -> rp.Result:
    """The test with both covariates."""
    options: dict[str, Any] = {"outcome": "y", "treatment": "d", "covariates": ["x", "g"]}
    return rp.rank_score_test(data, **options, rng=rng, **design)


def misspecified(case: str, n: int, *, rng: np.random.Generator) -> pd.DataFrame:
    """Preserved ranks and a nonlinear effect, with terms that the test is not given."""
    x, g, e, push = rng.normal(size=n), rng.uniform(-1.7, 1.7, n), *rng.normal(size=(2, n))
    omitted = x**2 - 1 + x * g
    index = 0.5 * x + 0.25 * g + 0.3 * omitted * (case in ("wrong propensity score", "both wrong"))
    latent = 0.6 * x + 0.5 * g + e + 0.5 * omitted * (case in ("wrong outcome model", "both wrong"))
    d = index + push > 0.3
    y = np.where(d, latent + 0.5 + 0.5 * np.exp(latent / 2), latent)
    return pd.DataFrame({"y": y, "d": d * 1, "x": x, "g": g})


_CASES = ("wrong outcome model", "wrong propensity score", "both wrong")
STUDIES = [
    validity(
        "rank_score_validity",
        "Rank score",
        score,
        effect="ranks",
        seed=101,
    ),
    Study(
        name="rank_score_hard",
        title="The rank score test with wrong models",
        kind="default",
        design=misspecified,
        test=score,
        cells=[{"case": case, "n": 1000} for case in _CASES] + [{"case": _CASES[0], "n": 20_000}],
        null=True,
        seed=102,
    ),
]
