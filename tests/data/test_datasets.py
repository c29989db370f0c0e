"""The loaders give the samples that the papers describe."""

import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rankpres as rp
from rankpres import datasets
from tests.needs_data import load


@pytest.mark.parametrize(
    ("sample", "treated", "controls"),
    [("experimental", 185, 260), ("psid", 185, 2490), ("lalonde", 297, 425)],
)
def test_nsw(sample, treated, controls):
    men = rp.datasets.nsw(sample)
    assert men.treat.value_counts().to_dict() == {1: treated, 0: controls}
    assert 5 < men.re78[men.treat == 1].mean() < 7  # thousands of dollars


def test_jtpa_has_the_published_means():
    people = load(rp.datasets.jtpa)
    by_sex = people.groupby("male")
    assert by_sex.size().tolist() == [6102, 5102] and not people.isna().any().any()
    assert by_sex.earnings.mean().round().tolist() == [13029, 19147]
    assert by_sex.hsorged_imputed.mean().round(4).tolist() == [0.7206, 0.6932]
    assert people[["hsorged", "married", "wkless13"]].isin([0, 1]).all().all()
    assert ((people.age_group == "26-29") == people.age2629).all()
    assert (people.age_group == "55+").sum() == 441
    years = (people.assignment_date - people.birth_date).dt.days / 365.25
    assert (years - people.age).abs().max() < 1.1


def test_star_has_the_published_counts():
    pupils = load(rp.datasets.star)
    for left_out, counts in {"aide": (3699, 226), "small": (3972, 197), "": (5688, 324)}.items():
        kept = pupils[pupils.class_type != left_out]
        assert (len(kept), kept.classroom.nunique()) == counts
    everyone = load(rp.datasets.star, "all").class_type.value_counts()
    assert everyone.to_dict() == {"aide": 1989, "regular": 1985, "small": 1718}
    assert pupils.age.between(4, 8).all()


def test_star_is_parsed_once_and_a_damaged_copy_is_rebuilt(tmp_path, monkeypatch):
    source = load(datasets.fetch, datasets._STAR)
    raw, parsed = datasets._parse(source), []
    monkeypatch.setattr(datasets, "fetch", lambda _: source)
    monkeypatch.setattr(datasets, "_parse", lambda path: parsed.append(path) or raw)
    monkeypatch.setenv("RANKPRES_CACHE", str(tmp_path))
    first = rp.datasets.star()
    pd.testing.assert_frame_equal(rp.datasets.star(), first)
    assert len(parsed) == 1
    (kept,) = tmp_path.iterdir()
    kept.write_bytes(kept.read_bytes().replace(b"small", b"aide", 1))
    pd.testing.assert_frame_equal(rp.datasets.star(), first)
    assert len(parsed) == 2
    monkeypatch.setattr(datasets, "_LAYOUT", 0)
    rp.datasets.star()
    assert len(parsed) == 3
    monkeypatch.setenv("RANKPRES_CACHE", str(kept))  # a file, so nothing can be written there
    pd.testing.assert_frame_equal(rp.datasets.star(), first)


@pytest.mark.parametrize(
    ("sample", "rows", "grams"),
    [("white", 26739, [3372.3, 3116.5]), ("pennsylvania", 4642, [3412.9, 3137.7])],
)
def test_births(sample, rows, grams):
    babies = load(rp.datasets.births, sample)
    assert len(babies) == rows and not babies.isna().any().any()
    assert babies.groupby("smoke").birth_weight.mean().round(1).tolist() == grams


@pytest.fixture
def made_up_births(tmp_path, monkeypatch):
    "Puts a made-up file of the inferred layout in the place of the one for black mothers."
    monkeypatch.setenv("RANKPRES_DATA", str(tmp_path))
    monkeypatch.setenv("RANKPRES_OFFLINE", "1")

    def write(rows=157_989, weight_at=20, pin=True):
        line = "\t".join("3100.5" if j == weight_at else "1" for j in range(30))
        raw = f"{line}\n".encode() * rows
        (tmp_path / "birthdata.txt").write_bytes(raw)
        if pin:
            blob = "git-blob:" + hashlib.sha1(b"blob %d\0" % len(raw) + raw).hexdigest()
            pinned = replace(datasets._BIRTHS["black"], checksum=blob)
            monkeypatch.setitem(datasets._BIRTHS, "black", pinned)

    return write


def test_black_births_load_with_a_warning(made_up_births):
    made_up_births()
    with pytest.warns(rp.RankpresWarning, match="unverified"):
        babies = rp.datasets.births("black")
    assert babies.shape == (157_989, 30) and np.all(babies.birth_weight == 3100.5)


@pytest.mark.parametrize(
    ("fault", "message"),
    [({"rows": 9, "pin": False}, "hash"), ({"rows": 9}, "9 rows"), ({"weight_at": 21}, "other")],
)
def test_black_births_are_checked(made_up_births, fault, message):
    made_up_births(**fault)
    with pytest.raises(rp.datasets.DataUnavailable, match=message):
        rp.datasets.births("black")


def test_fertility():
    mothers = rp.datasets.fertility()
    assert len(mothers) == 31857 and mothers.more_kids[mothers.twins == 1].all()


@pytest.mark.parametrize("name", ["nsw", "star", "births"])
def test_an_unknown_sample_is_refused(name):
    with pytest.raises(rp.InputError, match="must be one of"):
        getattr(rp.datasets, name)("other")
