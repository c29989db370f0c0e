"""Our side of Dong and Shen's Tables 2 to 7 (October 2015 version)."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from rankpres.core.arrays import Floats
from rankpres.core.covariates import regressors
from rankpres.core.errors import quietly
from rankpres.core.result import Result
from rankpres.estimators.compliers import complier_weights
from rankpres.estimators.propensity import fit_propensity
from rankpres.estimators.quantile_effects import quantile_effects
from rankpres.methods.rank_similarity.test import rank_similarity_test
from tools.exhibits import Exhibit, Value
from tools.studies.rank_similarity import COMPARISONS, LEVELS, QUARTILES, jtpa_call, star_call

FIFTEEN = tuple(k / 20 for k in range(3, 18))
SEXES, DRAWS, ERROR_DRAWS = ("women", "men"), 2000, 999
FIRST_STAGES: dict[str, dict[str, Any]] = {
    "(1)": {"propensity": "logit"},
    "(2)": {"randomized": True},
}
TESTED: dict[str, dict[str, Any]] = {
    "15 quantiles": {"quantiles": FIFTEEN},
    "7 quantiles": {"quantiles": LEVELS},
    "quartiles": {"quantiles": QUARTILES},
    "mean": {"moment": 1},
}


def table_2_estimates(sex: str) -> tuple[Floats, Floats]:
    """The untreated quantiles and the effects, by the rule that gives the printed digits."""
    data, call = jtpa_call(sex)
    y = data["earnings"].to_numpy()
    treated, offered = data["training"].to_numpy() == 1, data["offer"].to_numpy() == 1
    chance = fit_propensity(regressors(data, call["covariates"]).matrix, offered, "logit").scores
    weights = complier_weights(chance, offered, treated)

    def quantiles(arm: Any, grid: Floats) -> Floats:
        cdf = np.bincount(np.searchsorted(grid, y[arm]), weights[arm], len(grid)).cumsum()
        count = (cdf[:, None] / cdf[-1] <= np.array(FIFTEEN)).sum(axis=0)
        return np.asarray(grid[np.maximum(count, 1) - 1])

    effects = quantiles(treated, np.unique(y)) - quantiles(~treated, np.unique(y))
    return quantiles(~treated, np.unique(y[~treated])), effects


def table_2(seed: int) -> Iterator[Value]:
    """Complier quantile effects of training, with bootstrap standard errors."""
    for sex in SEXES:
        data, call = jtpa_call(sex)
        del call["standard_errors"]
        call |= {"link": "logit", "quantiles": FIFTEEN, "draws": ERROR_DRAWS, "rng": seed}
        errors = quantile_effects(data, **call).table["se"]
        for level, untreated, effect, se in zip(
            FIFTEEN, *table_2_estimates(sex), errors, strict=True
        ):
            yield Value(f"{level:.2f}", f"{sex}, untreated", untreated)
            yield Value(f"{level:.2f}", f"{sex}, effect", effect)
            noise = se / np.sqrt(2 * ERROR_DRAWS)
            yield Value(f"{level:.2f}", f"{sex}, standard error", se, ERROR_DRAWS, noise)


@cache
def _wald(sample: str, outcome: str, tested: str, first_stage: str, seed: int) -> Result:
    data, call = (jtpa_call if sample in SEXES else star_call)(sample, outcome)
    options = call | TESTED[tested] | FIRST_STAGES[first_stage]
    with quietly():
        return rank_similarity_test(data, **options, preset="paper", draws=DRAWS, rng=seed)


def _test(row: str, column: str, test: Any, with_df: bool = True) -> Iterator[Value]:
    """W and its p-value, with the Monte Carlo error of inverting a covariance of normal draws."""
    noise = test.statistic * np.sqrt(2 / (DRAWS - test.df - 5))
    yield Value(row, f"{column}, statistic", test.statistic, DRAWS, noise)
    slope = stats.chi2.pdf(test.statistic, test.df)
    yield Value(row, f"{column}, p-value", test.pvalue, DRAWS, slope * noise)
    if with_df:
        yield Value(row, f"{column}, d.f.", test.df)


def _joint(seed: int, *sets: str) -> Iterator[Value]:
    for outcome, sex, tested, stage in product(("earnings", "age"), SEXES, sets, FIRST_STAGES):
        yield from _test(
            f"{outcome}, {tested}", f"{sex} {stage}", _wald(sex, outcome, tested, stage, seed)
        )


def _single(sample: str, outcome: str, first_stage: str, seed: int) -> Iterator[Value]:
    result = _wald(sample, outcome, "15 quantiles", first_stage, seed)
    for test in result.details["quantiles"].itertuples():
        yield from _test(f"{outcome}, {test.Index:.2f}", sample, test, with_df=False)


def table_3(seed: int) -> Iterator[Value]:
    """The joint tests on JTPA."""
    return _joint(seed, "15 quantiles", "7 quantiles")


def table_4(seed: int) -> Iterator[Value]:
    """The tests of single quantiles on JTPA."""
    for outcome, sex in product(("earnings", "age"), SEXES):
        yield from _single(sex, outcome, "(1)", seed)


def table_5(seed: int) -> Iterator[Value]:
    """The mean tests on JTPA."""
    return _joint(seed, "mean")


def table_6(seed: int) -> Iterator[Value]:
    """The quartile and mean tests on STAR."""
    for outcome, comparison, tested in product(
        ("total", "age"), COMPARISONS, ("quartiles", "mean")
    ):
        result, row = _wald(comparison, outcome, tested, "(2)", seed), f"{outcome}, {tested}"
        yield from _test(row, comparison, result)
        pupils, call = star_call(comparison)
        used = pupils["class_type"].isin(np.r_[[call["treated"]], np.ravel(call["control"])])
        yield Value(row, f"{comparison}, clusters", pupils["classroom"][used].nunique())
        yield Value(row, f"{comparison}, pupils", result.nobs)


def table_7(seed: int) -> Iterator[Value]:
    """The tests of single quantiles on STAR."""
    for outcome, comparison in product(("total", "age"), list(COMPARISONS)[:2]):
        yield from _single(comparison, outcome, "(2)", seed)


EXHIBITS = [
    Exhibit("Table 2", table_2, download="jtpa"),
    Exhibit("Table 3", table_3, download="jtpa"),
    Exhibit("Table 4", table_4, download="jtpa"),
    Exhibit("Table 5", table_5, download="jtpa"),
    Exhibit("Table 6", table_6, download="star"),
    Exhibit("Table 7", table_7, download="star"),
]
