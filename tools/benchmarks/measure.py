"""Clocks, peak memory, and environments for rival packages."""

import hashlib
import inspect
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tools.studies import ROOT

Timed = Callable[[], object]
ENVIRONMENTS = ROOT / "build" / "rivals"


class Unavailable(Exception):
    """This machine cannot run the benchmark. The message says what is missing."""


def seconds(call: Timed, wall: bool = False, least: int = 1) -> float:
    """The best time of `least` calls, and of any more that fit in a second."""
    clock = time.perf_counter if wall else time.process_time
    times: list[float] = []
    while len(times) < least or (sum(times) < 1 and len(times) < 20):
        started = clock()
        call()
        times.append(clock() - started)
    return min(times)


def last_line(python: str | Path, code: str, *arguments: str | Path, **variables: str) -> str:
    """Run code in a new interpreter, and return the last line that it prints."""
    command = [python, "-c", code, *arguments]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise RuntimeError(f"The measured process failed:\n{done.stderr[-3000:]}")
    return done.stdout.splitlines()[-1]


def peak_megabytes() -> float:
    """The most memory that this process has held, the interpreter and libraries included."""
    status = Path("/proc/self/status")  # on Linux, getrusage would count the parent's peak too
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    if sys.platform == "win32":
        raise Unavailable("peak memory is measured on Linux and macOS only")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


_COST = """
import pickle, sys, warnings
from tools.benchmarks.measure import peak_megabytes, seconds
warnings.simplefilter("ignore")
with open(sys.argv[1], "rb") as file:
    set_up, n, smallest = pickle.load(file)
set_up(smallest)()
print(seconds(set_up(n)), peak_megabytes())
"""


def cost(set_up: Callable[[int], Timed], n: int, smallest: int) -> tuple[float, float]:
    """The CPU seconds and peak megabytes of a call on `n` rows, in a new process."""
    import cloudpickle  # type: ignore[import-untyped]

    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder, "job.pickle")
        job.write_bytes(cloudpickle.dumps((set_up, n, smallest)))
        taken, peak = map(float, last_line(sys.executable, _COST, job).split())
    return taken, peak


def _interpreter(version: str) -> str:
    if version in ("", "{}.{}".format(*sys.version_info)):
        return sys.executable
    variable = "RANKPRES_PYTHON" + version.replace(".", "")
    found = os.environ.get(variable) or shutil.which(f"python{version}")
    if not found or subprocess.run([found, "-V"], capture_output=True, check=False).returncode:
        raise Unavailable(f"It needs python{version} on PATH, or its path in {variable}.")
    return found


def environment(requirements: Sequence[str], version: str) -> Path:
    """The interpreter of an environment with these packages, which is built at first use."""
    digest = hashlib.sha256(" ".join([version, *requirements]).encode()).hexdigest()[:8]
    folder = ENVIRONMENTS / f"{re.split('[^A-Za-z0-9_-]', requirements[0])[0]}-{digest}"
    python, ready = folder / "bin" / "python", folder / "ready"
    if not ready.exists():
        create = [_interpreter(version), "-m", "venv", "--clear", str(folder)]
        pip = [sys.executable, "-m", "uv"] if find_spec("uv") else [str(python), "-m"]
        install = [*pip, "pip", "install", "--quiet", *requirements]
        install += ["--python", str(python)] if find_spec("uv") else []
        if any(subprocess.run(step, check=False).returncode for step in (create, install)):
            raise Unavailable(f"{' '.join(requirements)} could not be installed.")
        ready.touch()
    return python


def seconds_outside(python: Path, script: str, data: Mapping[str, Any]) -> float:
    """The CPU time of a script's `run()` in another interpreter, by the same clock as ours."""
    import numpy as np

    opening = "import sys, time, numpy\nTimed = object\ndata = dict(numpy.load(sys.argv[1]))"
    closing = f"{inspect.getsource(seconds)}\nbest = seconds(run)\nprint()\nprint(best)"
    with tempfile.TemporaryDirectory() as folder:
        arrays = Path(folder, "data.npz")
        np.savez(arrays, allow_pickle=False, **{k: np.asarray(v) for k, v in data.items()})
        return float(last_line(python, "\n".join([opening, script, closing]), arrays))


def hardware() -> str:
    """The processor, the number of cores and the Python version."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{processor}, {cores} cores, {platform.system()}, Python {platform.python_version()}"
