"""`rp.designs` holds every simulation design, and each can drive a study."""

import pkgutil
from importlib import import_module

import pytest

import rankpres as rp
from rankpres.data import designs as package


def test_no_design_is_left_out():
    found = pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    names = [name for module in found for name in import_module(module.name).__all__]
    assert sorted(rp.designs.__all__) == sorted(names)


@pytest.mark.parametrize("name", rp.designs.__all__)
def test_a_design_depends_on_its_seed_alone(name):
    design = getattr(rp.designs, name)
    sample = design(200, rng=1)
    assert len(sample) == 200 and sample.notna().all(axis=None) and design.__doc__
    assert sample.equals(design(200, rng=1)) and not sample.equals(design(200, rng=2))
