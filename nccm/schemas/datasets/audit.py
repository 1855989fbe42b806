"""How well each measure found the truth, over many models."""

from collections.abc import Iterator

from nccm.schemas.datasets.comparison import SCORES, score_variable
from nccm.schemas.variables import DatasetKind, Variable, index

_POOLED = ("group", "condition", "measure")
_EACH = ("case", "condition", "measure")


def _scores() -> Iterator[Variable]:
    for name, meaning, lowest in SCORES:
        yield score_variable(name, _POOLED, f"{meaning}: the mean over models", lowest)
        for end in ("low", "high"):
            meaning = f"The {end} end of a 95% bootstrap interval over models"
            yield score_variable(f"{name}_{end}", _POOLED, meaning, lowest)
        yield Variable(f"{name}_models", _POOLED, "int", "Models with this score", minimum=0)
        yield score_variable(f"case_{name}", _EACH, "The same score, in each case", lowest)


def _case_label(name: str, meaning: str) -> Variable:
    return Variable(name, ("case",), "label", meaning, coordinate=True)


KIND = DatasetKind(
    "audit",
    "How well each measure found the truth, over many models. A case is one model on one task. "
    "A model's score is the mean over those of its tasks in which the score is defined. The "
    "attribute `truth` is `structure` or `lesions`, and an edge is true above `threshold`. "
    "`mode` is that of the lesions, if the study names one.",
    (
        index("group", "A family of models"),
        index("condition", "A way of recording"),
        index("measure", "A way of estimating connectivity"),
        index("case", "One model on one task", "int"),
        _case_label("family", "The group that the case belongs to"),
        _case_label("model", "The model's name within its family"),
        _case_label("task", "The agent's task, or 'all'"),
        *_scores(),
        score_variable(
            "prevalence", _POOLED, "The share of edges that are true: precision by chance", 0
        ),
        Variable("directed", _EACH, "bool", "False where unordered pairs were compared"),
        Variable("edges", _EACH, "int", "Edges, pairs or nodes compared", minimum=0),
        Variable("true_edges", _EACH, "int", "Those whose truth is above threshold", minimum=0),
        Variable(
            "found_edges",
            _EACH,
            "int",
            "True ones among the strongest estimates, taking as many as are true",
            minimum=0,
        ),
        Variable(
            "unestimated_edges",
            _EACH,
            "int",
            "Ordered pairs for which the measure gave no value, and which were ranked last",
            minimum=0,
        ),
        Variable("warning", ("measure",), "label", "The measure's first warning; empty if none"),
    ),
)
