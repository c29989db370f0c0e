"""Our side of Yu's Table 3."""

from collections.abc import Iterator
from typing import Any

import rankpres as rp
from tools.exhibits import Exhibit, Value

_FULL = "age + I(age**2) + black + hispanic + married + dropout + re74 + re75"
_MORE = " + educ + I(educ**2) + I(re74**2) + I(re75**2) + I(black * (re74 == 0))"
_SHARED = {"outcome": "re78", "treatment": "treat"}
EXPERIMENTAL: dict[str, Any] = _SHARED | {"covariates": _FULL, "randomized": True}
PSID: dict[str, Any] = _SHARED | {"covariates": _FULL + _MORE, "target": "treated"}
DRAWS = 999


def table_3(seed: int) -> Iterator[Value]:
    runs = [
        ("RE74", "experimental", EXPERIMENTAL, {"control": "T", "treated": "T'", "both": "max"}),
        ("PSID-1", "psid", PSID, {"control": "T", "treated": "T'", "both": "max"}),
        (
            "RE74",
            "experimental",
            EXPERIMENTAL | {"trim": (0.75, 0.9)},
            {"control": "T, ranks 0.75 to 0.9"},
        ),
    ]
    for label, sample, options, rows in runs:
        data = rp.datasets.nsw(sample)
        table = rp.rank_preservation_test(
            data, **options, draws=DRAWS, rng=seed, preset="paper"
        ).table
        for over, row in rows.items():
            yield Value(row, f"{label} statistic", table.loc[over, "statistic"])
            yield Value(row, f"{label} p-value", table.loc[over, "pvalue"], draws=DRAWS)


EXHIBITS = [Exhibit("Table 3", table_3, seed=1)]
