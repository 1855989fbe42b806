"""Answers from the Gaussian and nearest-neighbour estimators, one stratum at a time."""

import math

import numpy as np

from nccm.information import gaussian
from nccm.information.answers import Answer, Strata
from nccm.information.estimator import Estimator
from nccm.information.questions import Question
from nccm.information.samples import Samples


def answer(
    question: Question, strata: Strata, samples: Samples, estimator: Estimator, seed: int
) -> Answer:
    counts, needed = strata.counts, estimator.fewest_rows(len(question.columns))
    ordered = strata.rows[np.argsort(strata.number, kind="stable")]
    values = np.full(strata.size, np.nan)
    for at, rows in enumerate(np.split(ordered, counts.cumsum()[:-1])):
        if rows.size >= needed and estimator.name == "gaussian":
            values[at] = _gaussian(question, rows, samples)
        elif rows.size >= needed:
            values[at] = _nearest(question, rows, samples, estimator, seed)
    values[np.isinf(values)] = np.nan
    return Answer([question.name], values[:, None], counts[:, None])


def _gaussian(question: Question, rows: np.ndarray, samples: Samples) -> float:
    given, source = question.given, question.sources[0]
    columns = samples.located([*given, *source, *question.target])
    blocks = [(rows, lag, np.array([series])) for series, lag in columns]
    matrix, spreads = gaussian.covariance(samples.values, blocks)
    if question.target:
        return float(gaussian.conditional_information(matrix, len(given), len(source)))
    left = gaussian.residual_variances(matrix)[len(given) :]
    if (left <= gaussian.DETERMINED).any():
        return -math.inf
    return float(np.log2(np.sqrt(2 * math.pi * math.e * left) * spreads[len(given) :]).sum())


def _nearest(
    question: Question, rows: np.ndarray, samples: Samples, estimator: Estimator, seed: int
) -> float:
    from nccm.information.ksg import Space

    space = Space(samples, rows, estimator, seed)
    source, target, given = map(
        samples.located, (question.sources[0], question.target, question.given)
    )
    if not target:
        return space.entropy([*given, *source]) - space.entropy(given)
    return space.information(source, target, given)
