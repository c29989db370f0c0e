"""The stored rejection rates of the defaults, arranged for nbs/evidence/size_and_power.ipynb."""

import numpy as np
import pandas as pd

from tools.evidence import of_kind, stored
from tools.studies import GROUPS

AIM = (0.03, 0.07)
SIZES = ("conservative", "in the aim", "high, within error", "too high, and warns", "fault")


def beyond_aim(rate: float, replications: float) -> bool:
    """Whether a rate is over the aim by more than Monte Carlo error."""
    return bool(rate > AIM[1] + 1.96 * np.sqrt(AIM[1] * (1 - AIM[1]) / replications))


def size_verdict(rate: float, replications: int, warned: float, silent: float) -> str:
    """Judge a rejection rate at the 5% level under a true null.

    `silent` is the share of all samples that rejected with no warning.
    """
    if rate <= AIM[1]:
        return "conservative" if rate < AIM[0] else "in the aim"
    unwarned = (1 - warned) * replications
    among_unwarned = unwarned > 0 and beyond_aim(silent / (1 - warned), unwarned)
    if among_unwarned or beyond_aim(silent, replications):
        return "fault"
    return "too high, and warns" if beyond_aim(rate, replications) else "high, within error"


def defaults() -> pd.DataFrame:
    """Every stored rate of a default at the 5% level. Those under a true null have a `verdict`."""
    parts = []
    for study in (s for g in GROUPS for kind in ("validity", "default") for s in of_kind(g, kind)):
        rows = stored(study).query("level == 0.05 and test.str.startswith('default')")
        variant = rows.test.str.removeprefix("default")
        group = next(g for g in GROUPS if study.name.startswith(g)).replace("_", " ").capitalize()
        name = study.title if study.kind == "validity" else group
        kept = [c for c in ("n", "design", "outcome") if study.kind == "validity"]
        labels = {"study": study.name, "kind": study.kind, "name": name + variant}
        parts.append(rows[[*kept, *rows.loc[:, "test":]]].assign(**labels))
    rows = pd.concat(parts, ignore_index=True)
    judged = [size_verdict(r.rate, r.replications, r.warned, r.silent) for r in rows.itertuples()]
    return rows.assign(verdict=np.where(rows.null, judged, ""))
