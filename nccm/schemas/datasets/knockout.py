"""What cutting edges does to the correlations of control energy with behaviour."""

from functools import partial

from nccm.schemas.datasets.relation import METRIC, chance, correlation
from nccm.schemas.variables import GROUP, DatasetKind, Variable, index

ALPHA = 0.05

_LESION, _CURVE = ("pair", "metric"), ("fraction", "metric")
_NULL = ("pair", "surrogate", "metric")
_size = partial(Variable, type="float", units="1", missing=True, minimum=0)

KIND = DatasetKind(
    "knockout",
    "What cutting edges does to the correlations of control energy with behaviour, with the "
    "channel count regressed out. The attribute `network_edges` counts the non-zero edges that "
    "some session uses.",
    (
        GROUP,
        METRIC,
        index("pair", "Two regions, or one with itself"),
        index("fraction", "The share of edges cut at random", "float", required=False),
        index("scope", "Where random edges were cut: between regions, or within", required=False),
        Variable("first_region", ("pair",), "label", "One end of the cut edges", coordinate=True),
        Variable("second_region", ("pair",), "label", "Their other end", coordinate=True),
        Variable("sessions", ("group",), "int", "Sessions in each correlation", minimum=0),
        Variable("edges", ("pair",), "int", "How many edges were cut", minimum=0),
        correlation("baseline", ("metric",), meaning="The correlation with no edge cut"),
        chance("baseline_p_value", ("metric",), meaning="The two-sided p-value of baseline"),
        chance(
            "robust_baseline_p_value",
            ("metric",),
            meaning="The p-value of the link, allowing for drift and for unequal noise",
            required=False,
        ),
        correlation("correlation", _LESION, meaning="The correlation after the lesion"),
        chance("correlation_p_value", _LESION, meaning="The p-value of correlation"),
        _size("change", _LESION, meaning="|correlation - baseline|"),
        _size(
            "edge_null",
            _NULL,
            meaning="The change when as many edges are cut elsewhere; NaN if there are too few",
        ),
        _size(
            "region_null",
            _NULL,
            meaning="The change with the nodes' regions shuffled; NaN if edge_null has already "
            "cleared the pair",
        ),
        chance(
            "edge_p_value",
            _LESION,
            meaning="The p-value of change against edge_null, which is too liberal; go by p_value",
        ),
        chance("region_p_value", _LESION, meaning="The p-value of change against region_null"),
        chance("p_value", _LESION, meaning="The larger of edge_p_value and region_p_value"),
        Variable(
            "critical",
            _LESION,
            "bool",
            f"At {ALPHA}: the baseline is significant, the lesioned correlation is not, and the "
            "change is",
        ),
        Variable("random_edges", (), "int", "Edges cut in a scope", required=False, minimum=1),
        _size(
            "scope_change",
            ("scope", "surrogate", "metric"),
            meaning="The change when that many random edges of the scope are cut",
            required=False,
        ),
        _size(
            "scope_effect",
            ("metric",),
            meaning="Cohen's d of scope_change; positive if edges between regions matter more",
            required=False,
            minimum=None,
        ),
        chance(
            "scope_p_value",
            ("metric",),
            meaning="The two-sided p-value of scope_effect, from shuffling the regions",
            required=False,
        ),
        correlation("resilience", _CURVE, meaning="The mean after random cuts", required=False),
        _size("resilience_sd", _CURVE, meaning="Its standard deviation", required=False),
        chance(
            "breaking_fraction",
            ("metric",),
            meaning="The least fraction at which a significant correlation is lost; NaN if none",
            required=False,
        ),
    ),
)
