"""No observation survives `without_data()`: we search the pickle's bytes for planted values."""

import inspect
import lzma
import pickle
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rankpres as rp
from rankpres.core.privacy import aggregate

_rng, N = np.random.default_rng(3), 300
DATA = pd.DataFrame(
    {
        "d": np.arange(N) % 2,
        "y": _rng.normal(5000, 700, N),
        "other": _rng.normal(5000, 700, N),
        "x": _rng.uniform(20, 60, N),
        "town": np.r_[["Smallville", "Tinytown"], _rng.choice(["north", "south"], N - 2)],
        "family": [f"Family-{i // 2:03}" for i in range(N)],
        "note": [f"Secret-{i}" for i in range(N)],
    }
)
ARMS = {"outcome": "y", "treatment": "d"}
CALLS = {
    "quantile_effects": ARMS | {"covariates": "x", "cluster": "family"},
    "effect_bounds": ARMS | {"covariates": "x"},
    "rank_preservation_test": ARMS | {"covariates": ["x", "town"], "grid": 12},
    "rank_score_test": ARMS | {"covariates": "x"},
    "specification_test": ARMS | {"covariates": "x"},
    "rank_similarity_test": ARMS | {"covariates": "town"},
    "unobserved_heterogeneity_test": ARMS | {"covariates": "town"},
    "treatment_dominance_test": ARMS | {"covariates": "x"},
    "paired_dominance_test": {"dominant": "y", "dominated": "other", "covariates": "x"},
    "moment_inequality_test": {"moment": "y", "covariates": "x"},
    "quantile_heterogeneity_test": ARMS | {"by": "x", "covariates": "x"},
}


def leaks(result, data):
    "The rare values of `data` that are in the pickle, as text or as floats of either byte order."
    raw, found = pickle.dumps(result), []
    for _, column in data.items():
        counts = column.value_counts()
        for value in counts.index[counts < 5]:
            if isinstance(value, str):
                spellings = [value.encode(), value.encode("utf-32-le")]
            else:
                spellings = [struct.pack("<d", value), struct.pack(">d", value)]
                spellings += [f"{value:g}".encode()] * (len(f"{value:g}") > 6)
            found += [value] * any(spelling in raw for spelling in spellings)
    return found


def test_no_family_is_missed():
    public = [getattr(rp, name) for name in rp.__all__]
    tests = [f for f in public if inspect.isfunction(f) and hasattr(f, "__wrapped__")]
    assert tests and {test.__name__ for test in tests} <= set(CALLS)


@pytest.mark.parametrize("name", CALLS)
def test_no_planted_value_survives(name):
    result = getattr(rp, name)(DATA, **CALLS[name], draws=19, rng=1)
    assert len(leaks(result, DATA)) >= N
    shared = pickle.loads(pickle.dumps(result.without_data()))
    assert leaks(shared, DATA) == []
    assert (shared.statistic, shared.pvalue) == (result.statistic, result.pvalue)
    assert shared.nobs == result.nobs and len(shared.table)
    assert shared.critical_value() == result.critical_value()
    assert "data were removed" in repr(shared) and "data were removed" in shared._repr_html_()
    assert len(rp.compare([shared, result]).to_latex()) and shared.without_data() is shared
    for attempt in (shared.plot, shared.call.run, lambda: rp.placebo(shared)):
        with pytest.raises(rp.InputError, match=r"removed the data|has no placebo"):
            attempt()
    assert shared.call.run(DATA).pvalue == result.pvalue


@pytest.fixture(scope="module")
def effects():
    return rp.quantile_effects(DATA, **ARMS, draws=19, rng=1)


def test_the_table_of_effects_is_unchanged(effects):
    tables = [rp.compare([r], effects=True).to_latex() for r in (effects, effects.without_data())]
    assert tables[0] == tables[1]


def test_what_a_family_adds_is_dropped_unless_it_is_a_summary(effects):
    cells = pd.Categorical(["town = north", "town = Smallville", "town = south"])
    by_cell = pd.DataFrame({"cell": cells, "n": [140, 1, 158], "top": [1.5, 2.5, DATA.y[9]]})
    uncounted = by_cell.drop(columns="n").assign(quantile=0.5).set_index(["cell", "quantile"])
    result = replace(
        effects,
        table=by_cell.set_index("cell"),
        details={"rows": DATA, "changes": aggregate(uncounted)},
        settings={"window": (DATA.x.min(), 50), "scores": DATA.x.to_numpy(), "of": DATA, "h": 0.3},
        notes=(f"It peaks at x = {DATA.x[4]:g}, in town = Tinytown.", "Row 7 ('Secret-7') is odd."),
        call=replace(effects.call, data=DATA, options={"f": lambda: DATA, "treated": "Family-001"}),
    )
    shared = result.without_data()
    assert leaks(shared, DATA) == [] and set(shared.call.lost) == {"f", "treated"}
    assert shared.table.n.tolist() == [140, 158] and shared.settings["h"] == 0.3
    assert list(shared.details) == ["changes"] and len(shared.details["changes"]) == 2
    assert shared.notes[0] == "It peaks at x = ..., in town = ...."


def test_results_of_an_earlier_release():
    path = Path(__file__).parents[1] / "stored" / "results-0.1.0.pickle.xz"
    for result, statistic, _ in pickle.loads(lzma.decompress(path.read_bytes())):
        shared = pickle.loads(pickle.dumps(result.without_data()))
        assert shared.statistic == statistic and shared.name in repr(shared) and not shared.details
        # These outcomes have two decimals, so a few estimates and settings equal one by chance.
        assert len(leaks(shared, result.call.data)) < len(leaks(result, result.call.data)) / 5
