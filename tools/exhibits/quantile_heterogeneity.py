"""Table 2 of Cai, Fang, Lin and Tang, on the one year of their fifteen that is public."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import pandas as pd

from rankpres.datasets import births
from rankpres.methods.quantile_heterogeneity.test import quantile_heterogeneity_test
from tools.exhibits import Exhibit, Value

OUNCE = 28.349523125  # grams
OTHERS = (
    "mother_educ + first_visit + prenatal_visits + male + married + father_age_missing + diabetes"
    " + hypertension + amniocentesis + ultrasound + terminations + drink"
)
BIRTHS: dict[str, Any] = {
    "outcome": "birth_weight",
    "treatment": "smoke",
    "covariates": f"mother_age * ({OTHERS}) + I(mother_age**2)",
    "by": "mother_age",
    "window": (20, 30),
    "quantiles": (0.1, 0.25, 0.5, 0.75, 0.9),
}


@cache
def white_mothers() -> pd.DataFrame:
    """The 2002 extract, with no prenatal care coded as month 10 and terminations as a flag."""
    mothers = births("white")
    return mothers.assign(
        first_visit=mothers.first_visit.replace(0, 10),
        terminations=(mothers.terminations > 0).astype(int),
    )


def table_2(seed: int) -> Iterator[Value]:
    """The published procedure on the 2002 extract, with each age alone."""
    result = quantile_heterogeneity_test(
        white_mothers(), **BIRTHS, preset="paper", draws=599, rng=seed, progress=False
    )
    for level, pvalue in result.table.pvalue.items():
        yield Value(f"quantile {level:.2f}", "Whites, p-value", pvalue, draws=599)


EXHIBITS = [Exhibit("Table 2", table_2, seed=1, download="births")]
