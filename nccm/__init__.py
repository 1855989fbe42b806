"""Ask of any neural analysis: would it have found the truth?

`load`, `save` and `validate` handle files, and each command is a function with the command's
name and option names. `import` is a Python keyword, so that one is `import_`.
"""

from importlib import import_module
from typing import Any

from nccm.errors import NccmError, NccmWarning
from nccm.version import __version__

# Imported on first use: numba and xarray cost a second, which `nccm --help` must not pay.
_HOMES = {
    "apply": "cognition",
    "attractors": "dynamics",
    "audit": "auditing",
    "bin": "selection",
    "choose": "identification.choosing",
    "cluster": "dynamics",
    "compare": "connectivity.comparison",
    "consistency": "cognition",
    "demo": "demonstration",
    "design": "identification.designing",
    "energy": "control.energies",
    "entropy": "dynamics",
    "evolve": "evolution",
    "evolve_ensemble": "evolution",
    "example": "io.starters",
    "export": "io.exporters",
    "fc": "connectivity.functional",
    "graph": "cognition",
    "import_": "io.importers",
    "infer": "identification.inferring",
    "info": "information.measuring",
    "knockout": "control.knockouts",
    "label": "verification",
    "learn": "cognition",
    "lesion": "lesions",
    "load": "io.loading",
    "markov": "cognition",
    "network": "control.networks",
    "patterns": "control.saccades",
    "perturb": "cognition",
    "plot": "plots.plotting",
    "predict": "identification.predicting",
    "rates": "control.firing_rates",
    "relate": "control.relations",
    "replay": "simulation.replaying",
    "report": "plots.reporting",
    "save": "io.saving",
    "schema": "schemas.json_schema",
    "select": "selection",
    "sessions": "control.synthetic",
    "show": "summaries",
    "shuffle": "simulation.shuffling",
    "simulate": "simulation",
    "transients": "dynamics",
    "validate": "io.loading",
    "verify": "verification",
}

__all__ = ["NccmError", "NccmWarning", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nccm' has no attribute {name!r}")
    return getattr(import_module(f"nccm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
