"""Check that the notebooks are fit to commit, and that nbdev's commands would change nothing.

python -m tools.check_sources            every notebook and module
python -m tools.check_sources nbs/core   these folders and notebooks, with their modules
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from tools import notebooks, repository, run_notebooks
from tools.notebooks import ROOT

LARGEST = 600_000  # bytes
_MACHINE_PATH = re.compile(r"ipykernel_\d|site-packages|(?<![\w.:/-])/(home|root|tmp|Users|work)/")
BY_HAND = ("pyproject.toml", "settings.ini", "README.md", "rankpres/__init__.py")
_COMMANDS = (  # what nbdev-export and nbdev-clean call
    "import nbdev.clean, nbdev.doclinks;"
    "nbdev.doclinks.nbdev_export.__wrapped__(); nbdev.clean.nbdev_clean.__wrapped__()"
)


def _texts(root: Path, *patterns: str) -> dict[str, str]:
    files = [path for pattern in patterns for path in root.glob(pattern) if path.is_file()]
    kept = [p for p in files if p.name != "_modidx.py" and p.parent.name != "__pycache__"]
    return {path.relative_to(root).as_posix(): path.read_text(encoding="utf-8") for path in kept}


def drift(paths: Sequence[Path], whole: bool, root: Path = ROOT) -> Iterator[str]:
    """What nbdev-export and nbdev-clean change in a copy of these notebooks.

    If they are the `whole` book, a module that none of them writes is reported too.
    """
    with tempfile.TemporaryDirectory() as folder:
        for name in [*BY_HAND, *(str(path.relative_to(root)) for path in paths)]:
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(root / name, Path(folder, name))
        subprocess.run([sys.executable, "-c", _COMMANDS], cwd=folder, check=True)
        fresh = _texts(Path(folder), "**/*")
    committed = _texts(root, *fresh, *["rankpres/**/*.py"] * whole)
    for name in sorted(fresh.keys() | committed.keys()):
        if name not in fresh:
            yield f"{name} has no notebook."
        elif fresh[name] != committed.get(name):
            yield f"nbdev-{'clean' if name.endswith('.ipynb') else 'export'} would change {name}."


def notebook_faults(path: Path) -> Iterator[str]:
    """What keeps one notebook from being committed."""
    notebook = notebooks.read(path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    texts = [o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs]
    wanted = repository.cells_for(notebooks.name(path), notebook)
    faults = {
        "has a wrong install cell": [c.source for c in wanted]
        != [c.source for c in notebook.cells],
        "is over 600 KB": path.stat().st_size > LARGEST,
        "holds widget state": "widgets" in notebook.metadata,
        "has no stored output": not outputs and any(c.cell_type == "code" for c in notebook.cells),
        "has a stored error": any(output.output_type == "error" for output in outputs),
        "shows a path of the machine that ran it": any(map(_MACHINE_PATH.search, texts)),
    }
    yield from (f"{path.name} {fault}." for fault, found in faults.items() if found)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="*", type=run_notebooks.named)
    chosen = sorted({path for found in parser.parse_args().paths for path in found})
    paths = chosen or notebooks.every_notebook()
    problems = list(drift(paths, whole=not chosen))
    for path in paths:
        folder = path.parent.relative_to(ROOT).as_posix()
        problems += [f"{folder}/{fault}" for fault in notebook_faults(path)]
    remedy = "Run `python -m tools.edit save` on the notebook."
    print("\n".join([*problems, remedy]) if problems else "The library matches the notebooks.")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
