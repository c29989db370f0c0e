"""Checkpoints: a killed run resumes, another study is refused, and old files still open."""

import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import rankpres as rp

VERSION_1 = Path(__file__).with_name("fixtures") / "checkpoint_v1.jsonl"
CELLS = {"power": [1, 2.5]}
tested = []


def uniform(power, *, rng):
    return rng.random() ** power


def itself(sample, *, scale=1):
    tested.append(sample)
    if sample > 0.9:
        raise ValueError("too large")
    return {"p": sample / scale, "half": sample / 2}


def run(checkpoint, design=uniform, test=itself, **changes):
    tested.clear()
    options = {"cells": CELLS, "replications": 10, "rng": 7, "n_jobs": 1} | changes
    return rp.monte_carlo(design, test, checkpoint=checkpoint, **options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.jsonl"


STALLS = """
import sys, time
import rankpres as rp

def uniform(power, *, rng):
    return rng.random() ** power

def itself(sample, calls=[]):
    calls.append(sample)
    if len(calls) > 13:
        print("stalled", flush=True)
        time.sleep(600)
    if sample > 0.9:
        raise ValueError("too large")
    return {"p": sample, "half": sample / 2}

rp.monte_carlo(uniform, itself, cells={"power": [1, 2.5]}, rng=7, n_jobs=1, checkpoint=sys.argv[1])
"""


def test_a_killed_run_loses_nothing_and_gives_the_same_answer(path):
    with subprocess.Popen([sys.executable, "-c", STALLS, path], stdout=subprocess.PIPE) as child:
        try:
            assert child.stdout.readline().strip() == b"stalled"
        finally:
            child.kill()
    assert len(path.read_text().splitlines()) == 1 + 13
    resumed = run(path)
    assert len(tested) == 7 + 4  # the missing ones, and two of each cell as a check
    assert resumed.pvalues.equals(run(None).pvalues)


def test_a_file_cut_at_any_byte_resumes(path):
    whole = run(path, replications=2).pvalues
    content = path.read_bytes()
    for size in range(0, len(content), 11):
        path.write_bytes(content[:size])
        assert run(path, replications=2).pvalues.equals(whole)
        assert path.read_bytes() == content


def test_a_study_can_be_extended_or_read_in_part(path):
    run(path, cells={"power": 2.5}, replications=4)
    assert run(path).pvalues.equals(run(None).pvalues)
    assert run(path, replications=3).pvalues.equals(run(None, replications=3).pvalues)


def test_a_run_without_a_seed_takes_the_seed_of_its_checkpoint(path):
    assert run(path, rng=None).pvalues.equals(run(path, rng=None).pvalues)


def edited(power, *, rng):
    return rng.random() ** (power + 1)


edited.__name__ = "uniform"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"rng": 8}, "its seed is 7"),
        ({"test": partial(itself, scale=2)}, "'scale': 2"),
        ({"design": lambda power, rng: uniform(power, rng=rng)}, "its design"),
        ({"design": edited}, "another answer"),
    ],
)
def test_other_settings_are_refused_and_the_file_is_kept(path, changes, reason):
    run(path)
    content = path.read_bytes()
    with pytest.raises(rp.InputError, match=f"other settings.*{reason}"):
        run(path, replications=11, **changes)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text.replace('"version": 1', '"version": 2'), "format version 2"),
        (lambda text: text.replace("\n", "\n[oops\n", 1), "damaged"),
        (lambda text: "wage,age", "not a checkpoint"),
    ],
)
def test_a_file_that_cannot_be_read_is_not_overwritten(path, spoil, message):
    path.write_text(text := spoil(VERSION_1.read_text()))
    with pytest.raises(rp.InputError, match=message):
        run(path)
    assert path.read_text() == text


def test_a_version_1_file_opens(path):
    "The fixture was written by the first release. It must never be regenerated."
    assert json.loads(VERSION_1.read_text().splitlines()[0])["version"] == 1
    shutil.copy(VERSION_1, path)
    resumed = run(path, replications=12)
    assert len(tested) == 4 + 4 and resumed.table.failed.sum() > 0
    assert resumed.pvalues.equals(run(None, replications=12).pvalues)
