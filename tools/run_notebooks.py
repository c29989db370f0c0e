"""Execute the notebooks, two at a time, and keep the executed copies for the site.

    python -m tools.run_notebooks                        all of them
    python -m tools.run_notebooks nbs/core nbs/index.ipynb   these folders and notebooks

Nothing is downloaded. A notebook whose data are absent is skipped with the reason, unless
RANKPRES_NO_SKIP is set. The notebooks in nbs/ are not changed.
"""

import argparse
import functools
import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import nbformat
from nbclient.exceptions import CellExecutionError

from tools import notebooks
from tools.notebooks import NBS, ROOT

EXECUTED = ROOT / "build" / "executed"
VARIABLES = {
    "RANKPRES_STATIC": "1",  # a panel computes its frames beforehand, and needs no kernel
    "RANKPRES_OFFLINE": "1",
    "LOKY_MAX_CPU_COUNT": "1",
    "MKL_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
_SLOW_FOLDERS = ("replications", "methods", "workbench", "guide", "reference", "evidence", "course")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


@dataclass(frozen=True)
class Outcome:
    """How one notebook fared."""

    path: Path
    status: Literal["ok", "skipped", "failed"]
    seconds: float
    reason: str = ""


@functools.cache
def _shared_sources() -> bytes:
    """A digest of all that a notebook can read besides itself: code, stored results, versions."""
    files = [
        *notebooks.LIBRARY.rglob("*.py"),
        *(ROOT / "tools").rglob("*.py"),
        *(ROOT / "tests" / "literal").rglob("*.py"),
        *(p for p in NBS.rglob("*") if p.suffix in (".csv", ".json", ".py")),
        *ROOT.glob("requirements-dev.txt"),
    ]
    return hashlib.sha256(b"\0".join(p.read_bytes() for p in sorted(files))).digest()


def _code(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _key(notebook: Any) -> str:
    code = json.dumps([cell.source for cell in _code(notebook)])
    return hashlib.sha256(_shared_sources() + code.encode()).hexdigest()


def _copy_of(path: Path) -> Path:
    return EXECUTED / path.relative_to(NBS)


def _last_run(path: Path) -> Any:
    try:
        return nbformat.v4.to_notebook_json(json.loads(_copy_of(path).read_bytes()))
    except (OSError, ValueError):
        return None


def executed(path: Path) -> Any:
    """Today's prose with the outputs of the last run, or None if any code has changed since."""
    notebook, last = notebooks.read(path), _last_run(path)
    if last is None or last.metadata.run.key != _key(notebook):
        return None
    for cell, ran in zip(_code(notebook), _code(last), strict=True):
        cell.outputs = ran.outputs
    notebook.metadata = last.metadata
    return notebook


def explain(error: CellExecutionError) -> str:
    """Why a notebook stopped: one message for absent data, and otherwise the traceback."""
    return error.evalue if lacks_data(error) else _COLOUR.sub("", str(error))[-3000:]


def lacks_data(error: CellExecutionError) -> bool:
    """Whether a notebook stopped only because a download is absent."""
    return error.ename == "DataUnavailable"


def run(path: Path) -> Outcome:
    """Execute one notebook and keep the copy."""
    started, copy = time.perf_counter(), _copy_of(path)
    copy.unlink(missing_ok=True)
    try:
        notebook = notebooks.execute(path, variables=VARIABLES)
    except CellExecutionError as error:
        skip = lacks_data(error) and not os.environ.get("RANKPRES_NO_SKIP")
        seconds = time.perf_counter() - started
        return Outcome(path, "skipped" if skip else "failed", seconds, explain(error))
    except (RuntimeError, TimeoutError) as error:  # the kernel died, or a cell never ended
        return Outcome(path, "failed", time.perf_counter() - started, repr(error))
    seconds = time.perf_counter() - started
    notebook.metadata["run"] = {"key": _key(notebook), "seconds": seconds}
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_text(json.dumps(notebook), encoding="utf-8")
    return Outcome(path, "ok", seconds)


def _expected_seconds(path: Path) -> float:
    """The time of the last run, or a guess from the folder."""
    if (last := _last_run(path)) is not None:
        return float(last.metadata.run.seconds)
    folder = path.relative_to(NBS).parts[0]
    return 30.0 - 3 * _SLOW_FOLDERS.index(folder) if folder in _SLOW_FOLDERS else 3.0


def run_all(paths: Iterable[Path], jobs: int = 2) -> list[Outcome]:
    """Execute notebooks, slowest first so that the workers end together, and report each."""
    _shared_sources()  # read before the run, so that an edit during it makes the copies stale
    queue, outcomes = sorted(paths, key=_expected_seconds, reverse=True), []
    pool = ThreadPoolExecutor(jobs)  # each thread only waits for its own kernel
    try:
        for done in as_completed([pool.submit(run, path) for path in queue]):
            outcomes.append(outcome := done.result())
            name = outcome.path.relative_to(NBS.parent)
            print(f"{outcome.seconds:6.1f} s  {outcome.status:7}  {name}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    for outcome in outcomes:
        if outcome.status != "ok":
            print(f"\n{outcome.path.relative_to(NBS.parent)} {outcome.status}: {outcome.reason}")
    return outcomes


def named(text: str) -> list[Path]:
    """The notebook that a command-line argument names, or those in the folder that it names."""
    place = Path(text).resolve()
    found = [path for path in notebooks.every_notebook() if path.is_relative_to(place)]
    if not found:
        raise argparse.ArgumentTypeError(f"{text} is no notebook or folder of notebooks in nbs/")
    return found


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="*", type=named)
    parser.add_argument("--jobs", type=int, default=2, help="notebooks at a time (default 2)")
    options = parser.parse_args(arguments)
    paths = {path for found in options.paths for path in found} or notebooks.every_notebook()
    started = time.perf_counter()
    statuses = [outcome.status for outcome in run_all(sorted(paths), max(options.jobs, 1))]
    counts = ", ".join(f"{statuses.count(s)} {s}" for s in ("ok", "skipped", "failed"))
    print(f"\nNotebooks: {counts}, in {time.perf_counter() - started:.0f} s")
    return 1 if "failed" in statuses else 0


if __name__ == "__main__":
    sys.exit(main())
