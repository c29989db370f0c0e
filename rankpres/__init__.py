"""Tests for what quantile treatment effects mean.

The names in `__all__` are the public interface. The submodules hold the steps that the lessons
build, and may change between releases.
"""

from importlib import import_module as _import_module
from importlib.metadata import version as _version

# Each name is imported at first use, so a script pays only for the tests that it runs.
_HOMES = {
    "InputError": "core.errors",
    "RankpresWarning": "core.errors",
    "Result": "core.result",
    "quantile_effects": "estimators.quantile_effects",
    "rank_preservation_test": "methods.rank_preservation.test",
    "specification_test": "methods.rank_preservation.specification",
    "joint_decision": "methods.rank_preservation.specification",
    "choose_series": "methods.rank_preservation.series",
    "rank_similarity_test": "methods.rank_similarity.test",
    "unobserved_heterogeneity_test": "methods.unobserved_heterogeneity.test",
    "treatment_dominance_test": "methods.dominance.treatment",
    "paired_dominance_test": "methods.dominance.paired",
    "moment_inequality_test": "methods.dominance.moment",
    "quantile_heterogeneity_test": "methods.quantile_heterogeneity.test",
    "read_data": "data.files",
    "compare": "workbench.compare",
    "diagnose": "workbench.diagnose",
    "explore": "workbench.explore",
    "sensitivity": "workbench.sensitivity",
    "monte_carlo": "workbench.monte_carlo",
    "placebo": "workbench.placebo",
}
_NAMESPACES = ("datasets", "designs")

__version__ = _version("rankpres")
__all__ = [*_HOMES, *_NAMESPACES]


def __getattr__(name: str) -> object:
    if name in _NAMESPACES:
        return _import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(_import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
