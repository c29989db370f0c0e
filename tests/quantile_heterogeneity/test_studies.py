"""The stored studies measure what the public function does."""

import pytest

import rankpres as rp
from tools.studies import quantile_heterogeneity as studies


@pytest.mark.parametrize(("n", "c"), [(400, 0.5), (800, 2)])
def test_the_shortcut_for_table_1_gives_the_pvalues_of_the_paper_preset(n, c):
    for seed in range(3):
        data = rp.designs.quantile_heterogeneity_design(n, tilt=2, c=c, rng=seed)
        public = studies.on_paper_grid(data, c, seed, preset="paper")
        assert list(studies.paper(data, c=c, rng=seed).values()) == public.table.pvalue.tolist()
