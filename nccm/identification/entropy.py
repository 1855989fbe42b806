"""The entropy of priors, and of what an experiment may show."""

import numpy as np


def entropy_terms(mass: np.ndarray) -> np.ndarray:
    """−p log₂ p, in bits."""
    return 0.0 - mass * np.log2(np.where((mass > 0) & (mass < 1), mass, 1))


def entropy_of(mass: np.ndarray) -> float:
    """In bits, of probabilities in proportion to `mass`."""
    mass = np.sort(mass)  # So that equal distributions tie to the last bit.
    return float(entropy_terms(mass / (mass.sum() or 1)).sum())
