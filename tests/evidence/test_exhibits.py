"""The stored empirical tables are those that today's code gives."""

from itertools import islice

import pandas as pd
import pytest

import rankpres as rp
from tests.needs_data import load
from tools.exhibits import KEY, PUBLISHED, Value, exhibits, exhibits_path
from tools.studies import FAMILIES

# How many numbers to recompute, from the top of a table; None is all of them.
QUICK = [
    ("rank_preservation", "Table 3", 6),
    ("rank_similarity", "Table 2", None),
    ("rank_similarity", "Table 5", 3),
    ("rank_similarity", "Table 6", 5),
    ("unobserved_heterogeneity", "Table 3", None),
    ("dominance", "Table 2", 3),
    ("quantile_heterogeneity", "Table 2", None),
]


def stored(family):
    return pd.read_csv(exhibits_path(family), dtype={"row": str, "published": str})


@pytest.mark.parametrize(("family", "name", "count"), QUICK)
def test_the_top_of_a_table_regenerates(family, name, count):
    (exhibit,) = (e for e in exhibits(family) if e.name == name)
    if exhibit.download:
        load(getattr(rp.datasets, exhibit.download))
    fresh = pd.DataFrame(islice(exhibit.compute(exhibit.seed), count), columns=Value._fields)
    kept = stored(family).query("exhibit == @name").iloc[:count]
    assert (
        fresh[["row", "column"]].to_numpy().tolist() == kept[["row", "column"]].to_numpy().tolist()
    )
    assert fresh.ours.tolist() == pytest.approx(kept.ours.tolist(), rel=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_replications_read_the_printed_numbers_that_the_scoreboard_judges(family):
    copied = stored(family).set_index(KEY).published
    printed = pd.read_csv(PUBLISHED / f"{family}.csv", dtype=str).set_index(KEY).published
    assert copied.tolist() == printed[copied.index].tolist()


def test_dong_and_shens_table_2_is_reproduced():
    table = stored("rank_similarity").query("exhibit == 'Table 2'").astype({"published": float})
    errors = table.column.str.endswith("standard error")
    assert (errors.sum(), len(table)) == (30, 90)
    assert table.ours[~errors].tolist() == table.published[~errors].tolist()
    assert table.ours[errors].tolist() == pytest.approx(table.published[errors].tolist(), rel=1e-3)
