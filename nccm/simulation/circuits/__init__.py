"""One module per neuron model, named after it, with `simulate_circuit(circuit, run)`, which
returns a recording of the bare circuit, and its `DEFAULT_STEPS`."""

from typing import NamedTuple

from nccm.numerics.work import Workers
from nccm.schemas.documents.intervention import Intervention


class CircuitRun(NamedTuple):
    """What the user asked for. `steps` is None for the model's default. The intervention has no
    actions for passive observation, and names only nodes that the circuit has. So too its edges,
    unless the circuit is a hypothesis: an action on an edge that it lacks does nothing."""

    steps: int | None
    trials: int
    intervention: Intervention
    seed: int
    workers: Workers
