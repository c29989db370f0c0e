from functools import partial

import pytest

import rankpres as rp


@pytest.fixture
def data():
    return rp.designs.quantile_heterogeneity_design(500, tilt=1, rng=1)


@pytest.fixture
def run():
    roles = {"outcome": "y", "treatment": "d", "covariates": ["z", "x"], "by": "z"}
    return partial(rp.quantile_heterogeneity_test, **roles, draws=19, rng=7, n_jobs=1)
