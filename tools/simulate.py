"""Regenerate the stored results in nbs/evidence/results/.

    python -m tools.simulate                       everything
    python -m tools.simulate dominance             one family's studies and empirical tables
    python -m tools.simulate dominance_table1      one study
    python -m tools.simulate dominance_exhibits    one family's empirical tables

A study resumes from build/checkpoints/, so a run may be killed at any time. After a change to a
study's code its checkpoint is refused, and --fresh discards it. `--replications 50` stores an early
look, which a later run extends. `tools.studies` and `tools.exhibits` describe the formats.
"""

import argparse
import hashlib
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rankpres.core.arrays import Floats
from rankpres.workbench.simulation.experiment import Cell, cell_key, expand, plain
from rankpres.workbench.simulation.monte_carlo import monte_carlo
from tools.exhibits import PUBLISHED, exhibits, exhibits_path, scoreboard, with_published
from tools.studies import GROUPS, ROOT, Study, studies

CHECKPOINTS = ROOT / "build" / "checkpoints"
MEASURES = ["test", "level", "rate", "se", "replications", "failed", "warned", "silent", "adjusted"]
MEASURES += ["mean_statistic", "null", "seed", "check"]
CHECKED = 2  # replications behind a check value


def check_value(answers: pd.DataFrame) -> str:
    """A digest of one test's first p-values and statistics in one cell, to six digits."""
    first = answers[["pvalue", "statistic"]].to_numpy()[:CHECKED].ravel()
    text = " ".join(f"{round(value, 10) + 0.0:.6g}" for value in first)
    return "x" + hashlib.sha256(text.encode()).hexdigest()[:7]  # the letter keeps it text in a CSV


def adjusted_power(null: Floats, alternative: Floats, level: float) -> float:
    """The power at the cut-off that rejects exactly `level` of the null's p-values."""
    cut = np.sort(null)[int(level * len(null))]
    tied = (level - np.mean(null < cut)) / np.mean(null == cut)
    return float(np.mean(alternative < cut) + tied * np.mean(alternative == cut))


def _shown(value: Any) -> Any:
    value = plain(value)
    return str(tuple(value)) if isinstance(value, list) else value


def _twin(study: Study, cell: Cell, cells: Sequence[Cell]) -> str | None:
    """The key of the one null cell that differs from `cell` in the study's effect alone."""
    blank = {study.effect: None}
    twins = [c for c in cells if study.is_null(c) and cell_key(c | blank) == cell_key(cell | blank)]
    return cell_key(twins[0]) if len(twins) == 1 and not study.is_null(cell) else None


def replicate(
    study: Study, cells: Sequence[Cell], most: int | None, **options: Any
) -> dict[str, dict[str, pd.DataFrame]]:
    """At most `most` replications of some cells, by the cell's key and the test's name."""
    groups: dict[int, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(min(study.count(cell), most or study.count(cell)), []).append(cell)
    found = {}
    for count, group in groups.items():
        run = monte_carlo(
            study.design, study.test, cells=group, replications=count, rng=study.seed, **options
        )
        for cell, tests in zip(group, run._answers, strict=True):
            found[cell_key(cell)] = {
                name or study.kind.replace("validity", "default"): pd.DataFrame(said).astype(
                    {"pvalue": float, "statistic": float}
                )
                for name, said in tests.items()
            }
    return found


def run_study(study: Study, most: int | None = None, **options: Any) -> pd.DataFrame:
    """The table of a study, with at most `most` replications. Options go to `monte_carlo`."""
    cells, rows = expand(study.cells), []
    names = dict.fromkeys(name for cell in cells for name in cell)
    if taken := names.keys() & MEASURES:
        raise ValueError(f"{study.name}: rename the parameter {taken.pop()!r}, a stored column.")
    found = replicate(study, cells, most, **options)
    for cell in cells:
        twin = found.get(_twin(study, cell, cells) or "", {})
        for name, answers in found[cell_key(cell)].items():
            done = answers.dropna(subset="pvalue")
            null = twin[name].pvalue.dropna().to_numpy() if name in twin else []
            for level in study.levels:
                rejected = done.pvalue <= level + 1e-12
                rate, comparable = rejected.mean(), len(null) and len(done)
                measured = {
                    "test": name,
                    "level": level,
                    "rate": rate,
                    "se": np.sqrt(rate * (1 - rate) / max(len(done), 1)),
                    "replications": len(done),
                    "failed": len(answers) - len(done),
                    "warned": done.warned.mean(),
                    "silent": (rejected & ~done.warned).mean(),
                    "adjusted": adjusted_power(np.asarray(null), done.pvalue.to_numpy(), level)
                    if comparable
                    else np.nan,
                    "mean_statistic": done.statistic.mean(),
                    "null": study.is_null(cell),
                    "seed": study.seed,
                    "check": check_value(answers),
                }
                rows.append(
                    {key: _shown(value) for key, value in (names | cell).items()} | measured
                )
    rounded = dict.fromkeys(["rate", "se", "warned", "silent", "adjusted", "mean_statistic"], 4)
    return pd.DataFrame(rows).round(rounded)


def run_exhibits(family: str) -> pd.DataFrame:
    """A family's empirical tables: our numbers and the printed ones."""
    ours = pd.DataFrame(
        {"exhibit": exhibit.name} | value._asdict() | {"seed": exhibit.seed}
        for exhibit in exhibits(family)
        for value in exhibit.compute(exhibit.seed)
    )
    return with_published(family, ours)


def _store(table: pd.DataFrame, path: Path, started: float) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, index=False, float_format="%.10g", lineterminator="\n")
    print(f"{path.name}: {len(table)} rows, {time.process_time() - started:.0f} CPU s", flush=True)


def _print_verdicts(family: str) -> None:
    if (PUBLISHED / f"{family}.csv").exists():
        try:
            counted = scoreboard(family).query("role != 'repeat'")
            print(counted.groupby(["role", "exhibit", "verdict"]).size().to_string())
        except LookupError as error:
            print(f"The scoreboard is not complete yet: {error}")


def main() -> None:
    """Run what the command line names."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="families, studies or <family>_exhibits")
    parser.add_argument("--replications", type=int, help="at most this many in a cell")
    parser.add_argument("--jobs", type=int, help="processes; by default all cores, when that pays")
    parser.add_argument("--fresh", action="store_true", help="discard the checkpoints first")
    arguments = parser.parse_args()
    names = arguments.names or GROUPS
    families = [family for family in GROUPS if any(name.startswith(family) for name in names)]
    known = [name for f in families for name in (f, f"{f}_exhibits", *(s.name for s in studies(f)))]
    if unknown := [name for name in names if name not in known]:
        parser.error(f"{unknown[0]!r} is not one of: {', '.join(known or GROUPS)}")
    for family in families:
        for study in studies(family):
            if family in names or study.name in names:
                started, checkpoint = time.process_time(), CHECKPOINTS / f"{study.name}.jsonl"
                if arguments.fresh:
                    checkpoint.unlink(missing_ok=True)
                options = {"checkpoint": checkpoint, "n_jobs": arguments.jobs}
                _store(run_study(study, arguments.replications, **options), study.path, started)
        if family in names or f"{family}_exhibits" in names:
            started = time.process_time()
            if exhibits(family):
                _store(run_exhibits(family), exhibits_path(family), started)
            _print_verdicts(family)


if __name__ == "__main__":
    main()
