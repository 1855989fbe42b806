"""Cognitive states of a recording, for each number of states, and the mapping that gives them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from nccm.core.errors import Fault
from nccm.schemas.datasets import recording
from nccm.schemas.variables import DatasetKind, Variable, index, optional, share

if TYPE_CHECKING:
    import xarray as xr

_RARE = "; too small if transitions are rare, so check exact_p_value"
_FRAME = ("trial", "time")

FEATURE = index(
    "feature",
    "A decoder's input from each node: its activity or a derivative. If present, each is "
    "standardised within each animal",
    required=False,
)
CORRELATION = optional(
    "correlation",
    ("decoder_node", "other_node"),
    "float",
    "The nodes' correlation. A node that an animal lacks is imputed from one with |r| above 0.9",
    units="1",
)
SOURCE_TIME = optional(
    "source_time",
    _FRAME,
    "float",
    "Each frame's time in its own recording, where the clocks differ and `time` counts frames",
    missing=True,
)


def _per_state(name: str, dims: tuple[str, ...], meaning: str) -> Variable:
    return optional(name, ("k", "state_code", *dims), "float", meaning, missing=True)


def _log_likelihood(name: str, meaning: str) -> Variable:
    return optional(name, ("k",), "float", meaning, units="nats per frame", missing=True)


def _share(name: str, dims: tuple[str, ...], meaning: str, *, required: bool = False) -> Variable:
    return share(name, dims, meaning, required=required, missing=True)


def _state_faults(model: xr.Dataset) -> Iterator[Fault]:
    for k, states in zip(model["k"].values.tolist(), model["state"].values, strict=True):
        if states.max() >= k:
            yield Fault(f"found the state {states.max()} at k={k}, expected below k", ("state",))


KIND = DatasetKind(
    "cognitive_model",
    "Cognitive states for each number of states k, their Markov tests, and the decoder and "
    "centroids that give them. It keeps the activity and behaviour that it describes. A p-value "
    "is NaN where the states never change.",
    (
        Variable("k", ("k",), "int", "The number of cognitive states", minimum=1),
        recording.KIND["trial"],
        replace(recording.KIND["time"], required=True),
        index("node", "A neuron that the states are read from"),
        index("restart", "A clustering's number", "int", required=False),
        index("statistic", "variance or likelihood_ratio", required=False),
        index("split", "shuffled, blocked, animal, held_out; new after `apply`", required=False),
        index("subject", "An animal, as named in `animal`", required=False),
        FEATURE,
        index("decoder_node", "The nodes in the order that the decoder takes them", required=False),
        Variable(
            "state",
            ("k", *_FRAME),
            "int",
            "The state in each frame, counted from 0; -1 where the frame is missing",
            minimum=-1,
        ),
        _share(
            "p_value", ("k",), f"The variance test's p for the best restart{_RARE}", required=True
        ),
        _share(
            "likelihood_ratio_p_value", ("k",), f"The likelihood-ratio test's p for `state`{_RARE}"
        ),
        _share("exact_p_value", ("k",), "The exact tests' p for `state`, corrected for the two"),
        _share("median_p_value", ("k",), "The median over restarts of the variance test's p"),
        _share("restart_p_value", ("k", "restart", "statistic"), "Every restart's p"),
        _share("held_out_p_value", ("k", "statistic"), "The p of `state` in the held-out frames"),
        _share("separation", ("k",), "Mean silhouette of the states, by distance to centroids"),
        optional("recommended", ("k",), "bool", "True for at most one k"),
        _share("accuracy", ("split",), "The fraction of test frames decoded correctly"),
        _share("chance_p_value", ("split",), "The p of the accuracy, against shuffled bouts"),
        _share("subject_accuracy", ("subject",), "The animal's accuracy when it was left out"),
        _share("subject_p_value", ("k", "subject", "statistic"), "The exact p of its states"),
        optional(
            "confusion",
            ("split", "behavior_code", "decoded_code"),
            "int",
            "Frames of each behaviour, by what they were decoded as",
            minimum=0,
        ),
        replace(recording.KIND["activity"], required=True),
        recording.KIND["behavior"],
        replace(recording.KIND["behavior_name"], required=True),
        recording.KIND["length"],
        recording.KIND["animal"],
        SOURCE_TIME,
        optional("held_out", _FRAME, "bool", "Whether the frame was kept out of all learning"),
        optional("first", ("pair",), "code", "The pair's first behaviour", names="behavior_name"),
        optional("second", ("pair",), "code", "Its second behaviour", names="behavior_name"),
        optional(
            "weight",
            ("pair", "decoder_node"),
            "float",
            "logistic(weight · activity + bias) is the probability of the pair's second behaviour",
        ),
        optional(
            "feature_weight",
            ("pair", "feature", "decoder_node"),
            "float",
            "In place of `weight`, if the model is standardised",
        ),
        CORRELATION,
        optional("bias", ("pair",), "float", "Each pair's intercept"),
        _share(
            "centroid",
            ("k", "state_code", "pair"),
            "Each state's mean probabilities; a frame takes the nearest. NaN past the last state",
        ),
        _per_state(
            "emission_weight",
            ("pair",),
            "In place of `centroid`, for hidden states: emission_weight · the pairs' log odds + "
            "emission_bias is the state's log density, up to a term that all states share",
        ),
        _per_state("emission_bias", (), "Each hidden state's intercept"),
        _per_state("transition", ("next_code",), "The probability of the next hidden state"),
        _share("kmeans_p_value", ("k", "statistic"), "The p of the initial k-means states"),
        _log_likelihood("log_likelihood", "The hidden Markov model's, on the held-out frames"),
        _log_likelihood("kmeans_log_likelihood", "The same with the clusters' own parameters"),
    ),
    checks=(_state_faults, recording.time_faults),
)
