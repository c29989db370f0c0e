"""The stored results are those that today's code gives."""

import pandas as pd
import pytest

import rankpres as rp
from rankpres.workbench.simulation.experiment import expand
from tests.needs_data import load
from tools import simulate
from tools.exhibits import exhibits, exhibits_path
from tools.studies import FAMILIES, GROUPS, RESULTS, studies

STUDIES = [study for family in GROUPS for study in studies(family)]
each_study = pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.name)


def stored_cells(study):
    "The stored rows of each cell, in the order of the cells."
    table = pd.read_csv(study.path, dtype=str, keep_default_na=False)
    parameters = list(table.columns[: table.columns.get_loc("test")])
    return [rows for _, rows in table.groupby(parameters or "seed", sort=False)]


@each_study
def test_the_first_cell_reruns_exactly(study):
    if study.download:
        load(getattr(rp.datasets, study.download))
    (fresh,) = simulate.replicate(study, expand(study.cells)[:1], simulate.CHECKED).values()
    stored = stored_cells(study)[0].groupby("test").check.first()
    assert {name: simulate.check_value(said) for name, said in fresh.items()} == stored.to_dict()


@each_study
def test_every_cell_is_stored_as_declared(study):
    for cell, rows in zip(expand(study.cells), stored_cells(study), strict=True):
        assert set(rows.replications.astype(int) + rows.failed.astype(int)) == {study.count(cell)}
        assert set(rows.null) == {str(study.is_null(cell))}
        assert set(rows.level.astype(float)) == set(study.levels)
        assert set(rows.seed) == {str(study.seed)}


def test_every_stored_file_has_a_command_that_regenerates_it():
    known = [study.path for study in STUDIES] + [RESULTS / "speed.csv"]
    known += [exhibits_path(family) for family in FAMILIES if exhibits(family)]
    assert sorted(RESULTS.iterdir()) == sorted(known)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_reruns_its_paper_and_measures_its_default(family):
    assert {"paper", "validity"} <= {study.kind for study in studies(family)}
    assert all(study.name.startswith(f"{family}_") for study in studies(family))
