"""Run the benchmarks, and store them in nbs/evidence/results/speed.csv.

    python -m tools.bench                        everything, in one run
    python -m tools.bench dominance package      these families; the others' rows are kept
    python -m tools.bench dominance --only scipy print the matching benchmarks, and store nothing

`tools.benchmarks` describes the format.
"""

import argparse
import datetime
import os
import sys
import traceback
import warnings
from collections.abc import Iterator

from tools.benchmarks import Row, benchmarks, measure
from tools.studies import FAMILIES, RESULTS, ROOT

SPEED = RESULTS / "speed.csv"
FILES = sorted(path.stem for path in (ROOT / "tools" / "benchmarks").glob("[a-z]*.py"))
GROUPS = list(dict.fromkeys(["package", *FAMILIES, *(name for name in FILES if name != "measure")]))
COLUMNS = ["family", "name", "kind", "against", "n", "seconds", "rival", "ratio", "target"]
COLUMNS += ["megabytes", "target_megabytes", "note", "hardware", "run"]
THREADS = ("OMP", "OPENBLAS", "MKL", "NUMBA")


def measured(family: str, only: str = "") -> Iterator[Row]:
    """The rows of one family. A benchmark that this machine cannot run says so in its row."""
    for benchmark in benchmarks(family):
        against = getattr(benchmark, "against", "")
        if only.lower() in f"{benchmark.name} {against}".lower():
            head = {"family": family, "name": benchmark.name, "against": against}
            try:
                yield from (head | row for row in benchmark.rows())
            except measure.Unavailable as reason:
                yield head | {"kind": "not run", "note": str(reason)}
            except Exception as error:  # the other benchmarks are still worth having
                traceback.print_exc()
                yield head | {"kind": "failed", "note": f"It raised {type(error).__name__}."}


def _line(row: Row) -> str:
    shown = {name: row.get(name) for name in COLUMNS[2:11] if row.get(name)}
    parts = (f"{k} {v:.3g}" if isinstance(v, float) else f"{k} {v}" for k, v in shown.items())
    reason = f". {row['note']}" if row["kind"] in ("not run", "failed") else ""
    return f"{row['name']}: {', '.join(parts)}{reason}"


def main() -> None:
    """Run what the command line names."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("families", nargs="*", help=", ".join(GROUPS))
    parser.add_argument("--only", default="", help="a part of a benchmark's name or rival")
    arguments = parser.parse_args()
    if unknown := set(arguments.families) - set(GROUPS):
        parser.error(f"{unknown.pop()!r} is not one of: {', '.join(GROUPS)}")
    os.environ.update(
        {f"{name}_NUM_THREADS": "1" for name in THREADS} | {"POLARS_MAX_THREADS": "1"}
    )
    import pandas as pd  # NumPy reads the thread counts when it is first imported

    warnings.simplefilter("ignore")
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%d %H:%M UTC")
    failed = False
    for family in arguments.families or GROUPS:
        rows = []
        for row in measured(family, arguments.only):
            print(_line(row), flush=True)
            failed |= row["kind"] == "failed"
            rows.append(row | {"hardware": measure.hardware(), "run": now})
        if not arguments.only:
            kept = pd.read_csv(SPEED).to_dict("records") if SPEED.exists() else []
            rows += [row for row in kept if row["family"] != family]
            rows.sort(key=lambda row: GROUPS.index(row["family"]))
            table = pd.DataFrame(rows, columns=COLUMNS).astype({"n": "Int64"})
            table.to_csv(SPEED, index=False, float_format="%.4g", lineterminator="\n")
    sys.exit(failed)


if __name__ == "__main__":
    main()
