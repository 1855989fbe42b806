"""Cognitive states from activity and behaviour, and what follows from them."""

from nccm.cognition.abstractions import abstraction_of, consistency
from nccm.cognition.applying import apply
from nccm.cognition.graphs import graph
from nccm.cognition.learning import learn
from nccm.cognition.markov_testing import markov
from nccm.cognition.models import mapping_of, states_of
from nccm.cognition.perturbation import perturb

__all__ = [
    "abstraction_of",
    "apply",
    "consistency",
    "graph",
    "learn",
    "mapping_of",
    "markov",
    "perturb",
    "states_of",
]
