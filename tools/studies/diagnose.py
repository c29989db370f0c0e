"""The two tests in cells as `diagnose` runs them, when the covariates are continuous."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import rankpres as rp
from tools.studies import Study

_BOTH = ("rank_similarity", "unobserved_heterogeneity")
# Each case: the tests that are run, whether their nulls are true, and the design's arguments.
CASES: dict[str, tuple[tuple[str, ...], bool, dict[str, Any]]] = {
    "constant effect": (_BOTH, True, {}),
    "effect varies with a covariate": (_BOTH[1:], True, {}),
    "effect varies with a covariate, in blocks": (_BOTH[1:], True, {"strata": "block"}),
    "instrument": (_BOTH, True, {"instrument": "z"}),
    "clusters and weights": (_BOTH, True, {"cluster": "cluster", "weights": "weight"}),
    "ranks move with a covariate": (_BOTH[:1], False, {}),
    "effect varies with the unobservable": (_BOTH[1:], False, {}),
}


def confounded(case: str, n: int, *, rng: np.random.Generator) -> pd.DataFrame:
    """Y = 2 x1 + x2 + e + D times an effect, with a probit of x1 for the assignment."""
    x1, x2, e, push, taste = rng.normal(size=(5, n))
    cluster, block = np.arange(n) // 4, 1 * (x1 + e > 0)
    if "clusters" in case:  # assigned whole, on a covariate that they share
        x1, push, e = x1[cluster], push[cluster], (e + taste[cluster]) / 2**0.5
    z = ndtr(push) < (0.3 + 0.4 * block if "blocks" in case else ndtr(0.7 * x1 - 0.3))
    d = ndtr(0.6 * taste - 0.8 * e) < 0.1 + 0.7 * z if case == "instrument" else z
    effect = 1 + x2 * ("covariate" in case) + e / 2 * ("unobservable" in case)
    columns = {"y": 2 * x1 + x2 + e + d * effect, "d": d * 1, "z": z * 1, "x1": x1, "x2": x2}
    data = pd.DataFrame(columns | {"block": block, "cluster": cluster})
    if "weights" not in case:
        return data
    chance = np.where(d & (x2 * e > 0), 0.5, 1.0)  # by arm, outcome and covariate
    return data.assign(weight=1 / chance)[rng.random(n) < chance]


def diagnosed(data: pd.DataFrame, *, case: str, rng: int) -> dict[str, Any]:
    """The results of the case's tests, before Holm's adjustment."""
    tests, _, design = CASES[case]
    report = rp.diagnose(
        data,
        outcome="y",
        treatment="d",
        covariates=["x1", "x2"],
        **design,
        tests=tests,
        options={"rank_similarity": {"standard_errors": False}},
        draws=39,
        rng=rng,
        n_jobs=1,
        progress=False,
    )
    return {f"default, {n.replace('_', ' ')}": report.results.get(n, np.nan) for n in tests}


STUDIES = [
    Study(
        name="diagnose_hard",
        title="The tests in cells as diagnose runs them, with two continuous covariates",
        kind="default",
        design=confounded,
        test=diagnosed,
        cells=[*({"case": c, "n": 1000} for c in CASES), {"case": "constant effect", "n": 20_000}],
        null=lambda cell: CASES[cell["case"]][1],
        seed=131,
        replications=lambda cell: 500 if CASES[cell["case"]][1] else 100,
    )
]
