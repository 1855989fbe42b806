"""Whether sequences of behaviours or states are first-order Markov chains."""

from nccm.schemas.variables import DatasetKind, Variable, index, share

STATISTICS = ("variance", "likelihood_ratio")

_DIMS = ("sequence", "statistic")

KIND = DatasetKind(
    "markov_test",
    "Tests of sequences against first-order chains fitted to them. A small p rejects. The "
    "attributes `simulations` and `parts` are the options. NaN marks a sequence that never "
    "changes.",
    (
        index("sequence", "behavior, a group of trials, or a model's states such as k=3"),
        index("statistic", "variance (the paper's) or likelihood_ratio (G)"),
        share("p_value", _DIMS, "Share of chains with so large a statistic", missing=True),
        share("exact_p_value", _DIMS, "The same among reorderings of the steps", missing=True),
        Variable("value", _DIMS, "float", "The observed statistic", units="1", missing=True),
        share(
            "stationarity_p_value",
            ("sequence",),
            "p for one transition matrix throughout, against one for each part of the sequence",
            missing=True,
        ),
        Variable("stationarity", ("sequence",), "float", "That test's G", units="1", missing=True),
        Variable("states", ("sequence",), "int", "States in the sequence", minimum=0),
        Variable("frames", ("sequence",), "int", "Frames tested", minimum=0),
        Variable("runs", ("sequence",), "int", "Unbroken stretches of them", minimum=0),
        Variable("changes", ("sequence",), "int", "Steps from one state to another", minimum=0),
    ),
)
