"""Execute the notebooks, two at a time, and keep the executed copies for the site.

    python -m tools.run_notebooks                        all of them
    python -m tools.run_notebooks nbs/core nbs/index.ipynb   these folders and notebooks

Nothing is downloaded. A notebook whose data are absent is skipped with the reason, unless
RANKPRES_NO_SKIP is set. A notebook on the reader's path runs in an empty folder, as a downloaded
copy would. The notebooks in nbs/ are not changed.
"""

import argparse
import functools
import hashlib
import json
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import nbformat
from nbclient.exceptions import CellExecutionError

from tools import kernels, notebooks, repository
from tools.notebooks import NBS, ROOT
from tools.site import contents

Cut = Callable[[Any], Any]  # from a notebook to the part of it that is run
EXECUTED = ROOT / "build" / "runs"
VARIABLES = {
    "RANKPRES_STATIC": "1",  # a panel computes its frames beforehand, and needs no kernel
    "RANKPRES_OFFLINE": "1",
    "LOKY_MAX_CPU_COUNT": "1",
    "MKL_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
_LIST_IMPORTS = """
import builtins, sys
for name, module in sys.modules.copy().items():
    if name.partition(".")[0] in ("rankpres", "tools", "tests"):
        builtins.print(vars(module).get("__file__") or "")
"""
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


@dataclass(frozen=True)
class Outcome:
    """How one notebook fared."""

    path: Path
    status: Literal["ok", "skipped", "failed"]
    seconds: float
    reason: str = ""


@functools.cache
def _digests() -> dict[str, str]:
    """A digest of each module that a notebook can import from the checkout, and one of its data."""
    modules = [
        p for folder in ("rankpres", "tools", "tests") for p in (ROOT / folder).rglob("*.py")
    ]
    data = [p for p in NBS.rglob("*") if p.suffix in (".csv", ".json", ".py")]
    groups = {path.relative_to(ROOT).as_posix(): [path] for path in modules}
    groups["data"] = [*sorted(data), ROOT / "requirements-dev.txt"]
    return {
        name: hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()
        for name, paths in groups.items()
    }


def _inputs(files: list[str]) -> dict[str, str]:
    """The digests of the data, and of those files that lie in the checkout."""
    paths = [Path(file).resolve() for file in files]
    names = [p.relative_to(ROOT).as_posix() for p in paths if p.is_relative_to(ROOT)]
    return {name: _digests()[name] for name in ("data", *names) if name in _digests()}


def _code(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def whole(notebook: Any) -> Any:
    """The `cut` that leaves nothing out. Each cut of a notebook has a copy of its own."""
    return notebook


def _copy_of(path: Path, cut: Cut) -> Path:
    return EXECUTED / cut.__name__ / path.relative_to(NBS)


def _last_run(path: Path, cut: Cut) -> Any:
    try:
        return nbformat.v4.to_notebook_json(json.loads(_copy_of(path, cut).read_bytes()))
    except (OSError, ValueError):
        return None


def executed(path: Path, cut: Cut = whole) -> Any:
    """Today's prose with the outputs of the last run, or None if what it ran has changed since."""
    if (last := _last_run(path, cut)) is None:
        return None
    notebook = cut(notebooks.read(path))
    if [c.source for c in _code(last)] != [c.source for c in _code(notebook)]:
        return None
    if not last.metadata.run.inputs.items() <= _digests().items():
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


def run(path: Path, manager: Any, cut: Cut) -> Outcome:
    """Execute one notebook and keep the copy."""
    started, copy = time.perf_counter(), _copy_of(path, cut)
    copy.unlink(missing_ok=True)
    notebook = cut(notebooks.read(path))
    notebook.cells.append(nbformat.v4.new_code_cell(_LIST_IMPORTS))
    alone = notebooks.name(path) in contents.readers_path() and not repository.needs_clone(notebook)
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
            place = Path(empty, path.name) if alone else path
            notebooks.execute(place, variables=VARIABLES, notebook=notebook, manager=manager)
    except CellExecutionError as error:
        skip = lacks_data(error) and not os.environ.get("RANKPRES_NO_SKIP")
        seconds = time.perf_counter() - started
        return Outcome(path, "skipped" if skip else "failed", seconds, explain(error))
    except (RuntimeError, TimeoutError) as error:  # the kernel died, or a cell never ended
        return Outcome(path, "failed", time.perf_counter() - started, repr(error))
    seconds = time.perf_counter() - started
    printed = "".join(output.get("text", "") for output in notebook.cells.pop().outputs)
    notebook.metadata["run"] = {"inputs": _inputs(printed.splitlines()), "seconds": seconds}
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_text(json.dumps(notebook), encoding="utf-8")
    return Outcome(path, "ok", seconds)


def _expected_seconds(path: Path) -> float:
    """The time of the last run, or a guess from the place in the book."""
    if (last := _last_run(path, whole)) is not None:
        return float(last.metadata.run.seconds)
    name = notebooks.name(path)
    return 60.0 if name.startswith("replications/") else 20.0 if name in contents.book() else 5.0


def run_all(paths: Iterable[Path], jobs: int = 2, cut: Cut = whole) -> list[Outcome]:
    """Execute notebooks, slowest first so that the workers end together, and report each."""
    _digests()  # read before the run, so that an edit during it makes the copies stale
    queue, outcomes = sorted(paths, key=_expected_seconds, reverse=True), []
    pool = ThreadPoolExecutor(jobs)  # each thread only waits for its own kernel
    with kernels.manager_class(notebooks.environment(VARIABLES), len(queue)) as manager:
        try:
            for done in as_completed([pool.submit(run, path, manager, cut) for path in queue]):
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
