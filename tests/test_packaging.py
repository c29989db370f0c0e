"""Both ways of installing run the README's example, outside the checkout and without nbdev."""

import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import version

import pytest

from tools.notebooks import ROOT
from tools.readme_figure import readme_example

EXAMPLE = readme_example()
CHECK = """
import importlib.util, sys
assert importlib.util.find_spec("nbdev") is None and importlib.util.find_spec("fastcore") is None
assert rp.__file__.startswith(sys.prefix), rp.__file__
assert abs(result.statistic / 29.012741 - 1) < 1e-6 and 0.25 < result.pvalue < 0.26
from rankpres.data.stored import stored_result
assert len(stored_result("speed"))
"""


def run(*command, cwd):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"} | {"MPLBACKEND": "Agg"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A new git repository with the files that an install reads."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    folder = tmp_path_factory.mktemp("repository")
    for name in (
        "settings.ini",
        "setup.py",
        "pyproject.toml",
        "MANIFEST.in",
        "README.md",
        "LICENSE",
    ):
        shutil.copy(ROOT / name, folder)
    shutil.copy(ROOT / ".gitignore", folder)
    shutil.copytree(ROOT / "rankpres", folder / "rankpres")
    shutil.copytree(ROOT / "nbs/evidence/results", folder / "nbs/evidence/results")
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (("init", "-q"), ("add", "."), ("commit", "-qm", "Test", "--no-gpg-sign")):
        run(*git, *step, cwd=folder)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_package_runs_the_readme_example(route, repository, tmp_path):
    uv = (sys.executable, "-m", "uv")
    source = f"rankpres @ git+{repository.as_uri()}"
    if route == "wheel":  # built from the sdist, so that a file missing there is noticed
        run(
            sys.executable,
            "-m",
            "build",
            "--no-isolation",
            "-o",
            tmp_path,
            repository,
            cwd=tmp_path,
        )
        (source,) = tmp_path.glob("*.whl")
    run(*uv, "venv", "--python", sys.executable, "fresh", cwd=tmp_path)
    python = tmp_path / "fresh" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    pins = (ROOT / "requirements-dev.txt").read_text(encoding="utf-8")
    if route == "git":  # as on Colab
        pins = re.sub(r"(?m)^ipywidgets==.*", "ipywidgets==7.7.1", pins)
        pins = re.sub(r"(?m)^(widgetsnbextension|jupyterlab-widgets)==.*", "", pins)
    (tmp_path / "pins.txt").write_text(pins, encoding="utf-8")
    install = (*uv, "pip", "install", "--python", python, "-c", "pins.txt", source)
    if subprocess.run([*install, "--offline"], cwd=tmp_path, capture_output=True).returncode:
        done = subprocess.run(install, cwd=tmp_path, capture_output=True, text=True)
        if "Failed to fetch" in done.stderr:
            pytest.skip("the dependencies are not cached and cannot be fetched")
        assert done.returncode == 0, done.stderr
    printed = run(python, "-c", EXAMPLE + CHECK + "print(rp.__version__)", cwd=tmp_path)
    assert "Rank score test" in printed and version("rankpres") in printed
    if route == "git":
        run(python, "-P", ROOT / "tests" / "old_widgets.py", cwd=tmp_path)
