"""A network of neurons, in any of the models under `nccm.schemas.models`."""

from typing import TYPE_CHECKING

from nccm.schemas.families import family
from nccm.schemas.network import Circuit

if TYPE_CHECKING:
    AnyCircuit = Circuit
else:
    AnyCircuit = family(Circuit, "nccm.schemas.models", "model")

KIND = AnyCircuit
