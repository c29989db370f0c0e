"""Given the same multipliers, the studies' short cuts have the p-values of the public tests."""

from functools import partial

import numpy as np
import pytest

import rankpres as rp
from tests.literal.dominance import multipliers
from tools.studies import dominance as studies

MODELS = ["ii", "randomised c = 0", "probit c = 0"]


@pytest.fixture(autouse=True)
def public_multipliers(monkeypatch):
    def draw(seed, n, draws):
        return np.array([multipliers(seed, b, n) for b in range(draws)])

    monkeypatch.setattr(studies, "multipliers", draw)


def sample_and_test(model, draws=studies.DRAWS):
    data = studies.three_covariates(80, model, np.random.default_rng(1))
    if "y1" in data:
        test = partial(rp.paired_dominance_test, dominant="y1", dominated="y2")
    else:
        randomized = model.startswith("randomised")
        test = partial(
            rp.treatment_dominance_test, outcome="y", treatment="d", randomized=randomized
        )
    return data, partial(test, data, covariates="x", draws=draws, rng=2)


def test_table_1():
    data, test = sample_and_test("ii")
    assert studies.published_paired(data, rng=2) == test(preset="paper").pvalue


@pytest.mark.parametrize("model", MODELS[1:])
def test_figure_1(model):
    data, test = sample_and_test(model)
    found = studies.published_treatment(data, randomized=model.startswith("randomised"), rng=2)
    arms = {"no group loses": "treated", "no group gains": "control"}
    assert found == {k: test(order="mean", preset="paper", dominant=arms[k]).pvalue for k in found}


@pytest.mark.parametrize("model", MODELS)
def test_orders(model):
    data, test = sample_and_test(model, studies.FEW_DRAWS)
    expected = [test(order=order).pvalue for order in studies.ORDERS.values()]
    assert list(studies.each_order(data, model=model, rng=2).values()) == expected


@pytest.mark.parametrize("model", MODELS)
def test_routes(model):
    data, test = sample_and_test(model, studies.FEW_DRAWS)
    test = partial(test, covariates=["x1", "x2", "x3"], directions=5)
    routes = ["random", [[1, 0, 0], [0, 1, 0]], [1, 1, 0], "mave"]
    found = studies.each_route(data, model=model, order="order 1", rng=2)
    assert list(found.values()) == [test(index=index).pvalue for index in routes]
