"""The shortcut behind the stored Tables 1 and 2 gives the p-values of the public function."""

import pytest

import rankpres as rp
from tools.studies.rank_preservation import run, table_rows


@pytest.mark.parametrize(("method", "covariate"), [("parametric", "binary"), ("kernel", "uniform")])
def test_table_rows(method, covariate):
    data = rp.designs.rank_preservation_design(300, violation=0.2, covariate=covariate, rng=1)
    shortcut = table_rows(data, rng=4, method=method)
    options = {"method": method, "trim_by": "arm", "preset": "paper", "draws": 399, "rng": 4}
    for target in ("population", "treated"):
        for reweight, label in ((True, "reweighted"), (False, "not reweighted")):
            public = run(data, target=target, reweight=reweight, **options).table.pvalue.tolist()
            assert [shortcut[f"{name}, {target}, {label}"] for name in ("T", "T'", "max")] == public
