"""The agent kernel's generated code, and its indexes."""

import re
import sys

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from numpy.testing import assert_allclose

import nccm
from nccm.numerics import lanes
from nccm.simulation import kernel
from tests.agents.builders import TASKS, intervention, random_agent
from tests.models.builders import pair_agent, readout_agent

FALL = {"offsets": [-3.1, 20], "start_height": 90, "end_height": 0, "fall_speed": 30, "dt": 0.5}
GHOST = {"duration": 0.5, "condition": "ghost"}
TRACK = {"x": [0, 1], "y": [0, 1], "heading": [0, 1], "sound": [1, 2]}
SIZED = FALL | {"sizes": [20]}


def visual(task):
    return random_agent(rays=1, interneurons=1, tasks=[task])


def spiking():
    agent = nccm.example("spiking.search").agent  # It has few edges, and windows on its motors.
    return agent.replace(tasks=[FALL | {"type": "shape_categorization", "fall_speed": 7}])


def without_edges(agent):
    return agent.replace(circuit=agent.circuit.replace(edges=[]))


# Each world and each model, at the sizes where an index is most likely to be off by one.
AGENTS = {
    "circle": visual(SIZED | {"type": "size_discrimination"}),
    "wall": without_edges(visual(SIZED | {"type": "affordance"})),
    "blocks": visual(SIZED | {"type": "affordance", "wall_height": 9}),
    "shapes": visual(FALL | {"type": "shape_categorization"}),
    "pole": visual({"type": "pole_balancing", "duration": 0.4}),
    "generator": readout_agent({"type": "pattern_generation", "trials": 17, "duration": 0.06}),
    "perceiver": readout_agent(
        {"type": "passive_perception", "signals": [[1], [0, 1, 2]], "interval": 0.03}
    ),
    "relational": readout_agent({"type": "relational_categorization", "dt": 1.9, "delay": 0}),
    "pair": pair_agent(duration=0.5),
    "own ghost": pair_agent(**GHOST, subject="first"),
    "short track": pair_agent(**GHOST, subject="second", bearings_deg=[0], tracks=[TRACK]),
    "spiking": spiking(),
}


def load(array, row):
    assert 0 <= row < len(array)
    width = lanes.width(array.dtype)
    assert array.shape[1:] in ((), (width,))
    return np.broadcast_to(array[row], width).copy()


def store(array, row, value):
    assert 0 <= row < len(array)
    assert array.shape[1:] == (lanes.width(array.dtype),)
    array[row] = value


IN_NUMPY = {
    "load": load,
    "store": store,
    "spread": lambda value, like: np.full(lanes.width(like.dtype), value, like.dtype),
    "mul_add": lambda a, b, c: a * b + c,
    "logistic2": lambda t: 1 / (1 + 2**t),
    "any_lane": np.any,
    "any_nonzero": np.any,
} | {name: getattr(np, name) for name in ("where", "minimum", "maximum", "sqrt", "floor")}


def interpret_the_kernel(patch):
    """Run its source as Python, where every index is checked. Compiling each pairing again with
    numba's own bounds checks would take minutes."""
    for name, module in list(sys.modules.items()):
        if re.match(r"nccm\.simulation\.(kernel|worlds|neurons)", name):
            for key, value in list(vars(module).items()):
                if isinstance(value, Dispatcher):
                    patch.setattr(module, key, value.py_func)
                elif key in IN_NUMPY:
                    patch.setattr(module, key, IN_NUMPY[key])


@pytest.mark.parametrize("name", AGENTS)
def test_every_index_is_in_bounds_and_the_compiled_code_does_what_its_source_says(
    name, monkeypatch
):
    agent = AGENTS[name]
    last = agent.circuit.node_names[-1]
    noise = intervention(
        {"type": "open_loop", "node": last},
        {"type": "closed_loop", "node": last, "variance": 0.01, "effectiveness": 0.5},
    )
    compiled = nccm.simulate(agent, intervene=noise, threads=1)
    interpret_the_kernel(monkeypatch)
    with np.errstate(all="ignore"):  # Lanes that miss take roots and quotients too.
        interpreted = nccm.simulate(agent, intervene=noise, threads=1)
    for variable in ("activity", "signal", "score"):
        assert_allclose(compiled[variable], interpreted[variable], rtol=0, atol=1e-10)


def test_variants_that_share_a_block_stay_in_bounds(monkeypatch):
    search = nccm.example("search")
    stage = {"generations": 1, "sensor_noise": 0.1, "motor_noise": 0.1}
    search = search.replace(
        agent=search.agent.replace(tasks=[SIZED | {"type": "affordance"}]),
        optimizer={"type": "rank_ga", "population": 19},
        schedule=[stage],
    )
    compiled = nccm.evolve_ensemble(search).history
    interpret_the_kernel(monkeypatch)
    with np.errstate(all="ignore"):
        interpreted = nccm.evolve_ensemble(search).history
    assert_allclose(compiled["mean_fitness"], interpreted["mean_fitness"], rtol=0, atol=1e-6)


def test_the_generated_code_is_vectorised():
    for agent in AGENTS.values():
        nccm.simulate(agent)
    nccm.simulate(random_agent(tasks=TASKS), precision="single")
    assert len(kernel.advance.overloads) >= 8
    for compiled in kernel.advance.overloads.values():
        # The optimised module, which unlike `inspect_llvm` is there for a cached kernel too.
        code = str(compiled.library._get_module_for_linking())
        assert re.search(r"call <(16 x double|32 x float)> @llvm\.fmuladd", code)
        # No value is taken out of its vector, and nothing is left to libm, to go lane by lane.
        assert not re.search(r"extractelement <\d+ x (double|float)>", code)
        assert not re.search(r"@(llvm\.)?(exp|exp2|pow|sin|cos|tan|tanh)(f?\(|\.)", code)
