"""The compiled bootstrap gives the quantiles of the plain estimator."""

import numpy as np
import pytest

from rankpres.estimators.distributions import Support
from rankpres.estimators.propensity import fit_propensity
from rankpres.estimators.quantile_draws import SortedSample
from rankpres.estimators.quantile_effects import Estimator


@pytest.mark.parametrize("n", [40, 600])  # without and with the head start
@pytest.mark.parametrize("link", ["probit", "logit"])
@pytest.mark.parametrize("target", ["population", "treated"])
@pytest.mark.parametrize("instrumented", [False, True])
def test_the_compiled_draws_equal_the_plain_ones(n, link, target, instrumented):
    rng = np.random.default_rng(n)
    x = np.column_stack([np.ones(n), rng.normal(size=n)])
    assigned = 0.5 * x[:, 1] + rng.normal(size=n) > 0
    d = assigned ^ (instrumented & (rng.random(n) < 0.2))
    y = np.maximum(x[:, 1] + rng.normal(size=n), -0.5).round(1)
    propensity, levels = fit_propensity(x, assigned, link), np.array([0.01, 0.3, 0.5, 0.99])
    weights = rng.multinomial(n, np.full(n, 1 / n), size=30).astype(float)
    supports = Support.of(y[~d]), Support.of(y[d])
    plain = Estimator(supports, d, propensity, instrumented, target, levels)(weights)
    rows = SortedSample.of(y, d, propensity.model, weighted=False)
    assert bool(len(rows.head_start)) == (n == 600) and np.isfinite(plain).mean() > 0.8
    np.testing.assert_array_equal(rows.quantiles(levels, target, instrumented, weights), plain)
    assert np.isnan(rows.quantiles(levels, target, instrumented, weights * d)[:, 0]).all()
