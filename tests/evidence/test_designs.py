"""Each simulation design can drive a study."""

import pytest

import rankpres as rp


@pytest.mark.parametrize("name", rp.designs.__all__)
def test_a_design_depends_on_its_seed_alone(name):
    design = getattr(rp.designs, name)
    sample = design(200, rng=1)
    assert len(sample) == 200 and sample.notna().all(axis=None) and design.__doc__
    assert sample.equals(design(200, rng=1)) and not sample.equals(design(200, rng=2))
