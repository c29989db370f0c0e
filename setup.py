"""Package metadata, read from settings.ini."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

here = Path(__file__).parent
ini = ConfigParser(interpolation=None)
ini.read(here / "settings.ini", encoding="utf-8")
cfg = ini["DEFAULT"]
extras = {name: cfg[f"{name}_requirements"].split() for name in ("lab", "files", "dask", "dev")}
extras["dev"] += extras["lab"] + extras["files"] + extras["dask"]
intel_mac = 'sys_platform == "darwin" and platform_machine == "x86_64"'
requirements = cfg["requirements"].split()
requirements += [f"{name}; {intel_mac}" for name in cfg["intel_mac_requirements"].split()]

setup(
    version=cfg["version"],
    description=cfg["description"],
    long_description=(here / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license_expression=cfg["license"],
    project_urls={"Repository": cfg["repository"]} if cfg["repository"] else {},
    python_requires=">=" + cfg["min_python"],
    install_requires=requirements,
    extras_require=extras,
    packages=[*find_packages(include=["rankpres", "rankpres.*"]), "rankpres._results"],
    package_dir={"rankpres._results": "nbs/evidence/results"},  # for a downloaded chapter
    package_data={"rankpres": ["py.typed"], "rankpres._results": ["*.csv"]},
)
