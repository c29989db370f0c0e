"""Given the same multipliers, the studies' short cuts have the p-values of the public tests."""

from functools import partial

import numpy as np
import pytest

import rankpres as rp
from tests.literal.dominance import multipliers
from tools.studies import dominance as studies

PAPER = {"covariates": "x", "preset": "paper", "draws": studies.DRAWS, "rng": 2}


@pytest.fixture(autouse=True)
def public_multipliers(monkeypatch):
    def draw(seed, n, draws):
        return np.array([multipliers(seed, b, n) for b in range(draws)])

    monkeypatch.setattr(studies, "multipliers", draw)


def test_table_1():
    data = rp.designs.dominance_design(80, model="ii", rng=1)
    result = rp.paired_dominance_test(data, dominant="y1", dominated="y2", **PAPER)
    assert studies.published_paired(data, rng=2) == result.pvalue


@pytest.mark.parametrize("randomized", [True, False])
def test_figure_1(randomized):
    data = rp.designs.harmful_treatment_design(80, c=0, randomized=randomized, rng=1)
    test = partial(rp.treatment_dominance_test, data, outcome="y", treatment="d", order="mean")
    found = studies.published_treatment(data, randomized=randomized, rng=2)
    arms = {"no group loses": "treated", "no group gains": "control"}
    assert found == {
        k: test(randomized=randomized, dominant=arms[k], **PAPER).pvalue for k in found
    }
