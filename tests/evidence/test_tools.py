"""The verdict rule, the table of a study, and the benchmarks' clocks."""

import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from tools import bench, exhibits, simulate
from tools.benchmarks import Cost, Outside, Ratio, measure
from tools.exhibits import Value, scoreboard, standard_error, verdict
from tools.studies import Study


@pytest.mark.parametrize(
    ("published", "ours", "se", "expected"),
    [
        ("8.10", 8.104, 0, "matches"),
        ("8.10", 8.106, 0, "differs"),
        ("8.1", 8.14, 0, "matches"),
        ("1200", 1200.6, 0, "differs"),
        ("0.050", 0.080, 0.01, "within Monte Carlo error"),
        ("0.050", 0.081, 0.01, "differs"),
        ("0.050", np.nan, 1, "differs"),
    ],
)
def test_the_verdict_rule(published, ours, se, expected):
    assert verdict(published, ours, se) == expected


def test_two_runs_of_one_study_rarely_differ_and_a_real_gap_shows():
    def differs(ours_true):
        pairs = zip(rng.binomial(1000, 0.3, 2000), rng.binomial(500, ours_true, 2000), strict=True)
        for theirs, ours in pairs:
            se = standard_error("rate", theirs / 1000, 1000, Value("", "", ours / 500, 500))
            yield verdict(f"{theirs / 1000:.3f}", ours / 500, se) == "differs"

    rng = np.random.default_rng(0)
    assert np.mean(list(differs(0.3))) < 0.01 and np.mean(list(differs(0.45))) > 0.99


def cautious(z):
    return {"default": min(1, 4 * special.ndtr(-z)), "exact": special.ndtr(-z)}


STUDY = Study(
    name="toy_power",
    title="A z test whose p-value is four times too large",
    kind="default",
    design=lambda shift, rng: rng.normal(shift),
    test=cautious,
    cells={"shift": [0, 2]},
    null=lambda cell: cell["shift"] == 0,
    effect="shift",
    replications=lambda cell: 1000 if cell["shift"] else 4000,
    seed=1,
)


def test_adjusted_power_is_what_an_exact_test_would_have():
    table = simulate.run_study(STUDY, n_jobs=1).set_index(["shift", "test"])
    assert table.replications.tolist() == [4000, 4000, 1000, 1000]
    assert table.adjusted[2, "default"] == pytest.approx(special.ndtr(2 - 1.645), abs=0.05)
    assert table.rate[2, "default"] == pytest.approx(special.ndtr(2 - 2.241), abs=0.05)
    assert simulate.adjusted_power(np.full(100, 0.5), np.full(9, 0.5), 0.05) == pytest.approx(0.05)


def test_the_check_value_notices_a_change_and_ignores_the_length_of_the_run():
    check = simulate.run_study(STUDY, 10).check
    assert check.equals(simulate.run_study(STUDY, 3).check)
    moved = replace(STUDY, design=lambda shift, rng: rng.normal(shift) + 0.001)
    assert (simulate.run_study(moved, 3).check != check)[[1, 3]].all()


def test_a_published_number_must_join_exactly_one_of_ours(tmp_path, monkeypatch):
    monkeypatch.setattr(exhibits, "RESULTS", tmp_path)
    monkeypatch.setattr(exhibits, "PUBLISHED", tmp_path)
    simulate.run_study(STUDY, 200).to_csv(tmp_path / "toy_power.csv", index=False)
    (tmp_path / "toy_exhibits.csv").write_text(
        "exhibit,row,column,ours,draws,se\nT2,a,b,1.26,0,0\n"
    )
    text = (
        "exhibit,row,column,published,role,kind,count,study,cell,test,level,note\n"
        "T1,z,power,0.639,result,rate,1000,toy_power,shift=2.0,exact,,\n"
        "T1,z,size,0.500,result,rate,1000,toy_power,shift=0,exact,0.05,\n"
        "T2,a,b,1.3,result,number,,,,,,\n"
        "T2,a,c,7,description,unavailable,,,,,,Not public.\n"
    )
    (tmp_path / "toy.csv").write_text(text)
    expected = ["within Monte Carlo error", "differs", "matches", "data unavailable"]
    assert scoreboard("toy").verdict.tolist() == expected
    for loose in (text.replace("shift=2.0", ""), text.replace("T2,a,b", "T2,a,d")):
        (tmp_path / "toy.csv").write_text(loose)
        with pytest.raises(LookupError, match="joins no stored number"):
            scoreboard("toy")


def test_a_p_value_takes_the_verdict_of_its_statistic(tmp_path, monkeypatch):
    monkeypatch.setattr(exhibits, "RESULTS", tmp_path)
    monkeypatch.setattr(exhibits, "PUBLISHED", tmp_path)
    (tmp_path / "toy_exhibits.csv").write_text(
        "exhibit,row,column,ours,draws,se\nT,a,p-value,0.001,0,0\nT,a,statistic,30,0,0\n"
    )
    (tmp_path / "toy.csv").write_text(
        "exhibit,row,column,published,role,kind,count\n"
        "T,a,p-value,0.00,repeat,number,\nT,a,statistic,50,result,number,\n"
    )
    assert scoreboard("toy").verdict.tolist() == ["differs", "differs"]


def test_a_ratio_scales_the_rival_and_leaves_out_set_up_and_warm_up(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "process_time", lambda: now[0])

    def taking(*seconds):
        now[0] += 100
        durations = iter(seconds)
        return lambda: now.append(now.pop() + next(durations))

    (row,) = Ratio("toy", lambda: taking(30, 2), lambda: taking(5), scale=10).rows()
    assert (row["seconds"], row["rival"], row["ratio"]) == (2, 50, 25)


def test_peak_memory_is_that_of_the_call_and_not_of_this_process():
    small, large = Cost("toy", lambda n: lambda: len(b"x" * n), sizes=(1, 200_000_000)).rows()
    assert large["megabytes"] - small["megabytes"] == pytest.approx(200, abs=10)


def test_an_outside_script_sees_its_data_and_its_failure_is_reported():
    script = "def run():\n    assert data['y'].sum() == 3"
    assert measure.seconds_outside(sys.executable, script, {"y": [1, 2]}) >= 0
    with pytest.raises(RuntimeError, match="AssertionError"):
        measure.seconds_outside(sys.executable, script, {"y": [1, 1]})


def test_a_missing_interpreter_is_reported_in_its_row(monkeypatch):
    rival = Outside(["absent"], dict, "", python="2.0")
    monkeypatch.setattr(bench, "benchmarks", lambda _: [Ratio("toy", lambda: int, rival)])
    (row,) = bench.measured("toy")
    assert row["kind"] == "not run" and "RANKPRES_PYTHON20" in row["note"]
