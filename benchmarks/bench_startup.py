"""Fresh processes with compiled bytecode and a warm kernel cache, in CPU seconds, best of 5, with
Dask installed. A stage runs on a tiny input, so that its time is all start-up. Its baseline imports
the libraries that the stage needs and uses each once: a pydantic model, a netCDF file read by
xarray (with Dask hidden, which is the faster case) and, where the stage has one, a cached kernel.
Unlike nccm, it leaves the garbage collector and pydantic's search for plug-ins as they come.
"""

import compileall
import tempfile
from pathlib import Path

import nccm
from benchmarks.harness import ROOT, Row, seconds, times, usage_of

_EXIT = "import os; os._exit(0)"  # As nccm does, so that neither is charged for tearing down.
_DOCUMENTS = """
import typer, pydantic
class Model(pydantic.BaseModel):
    field: int
"""
_DATASETS = f"""{_DOCUMENTS}
import sys
from nccm.cli.main import PathFinder, _WithoutDask
sys.meta_path[sys.meta_path.index(PathFinder)] = _WithoutDask
import xarray
xarray.load_dataset("recording.nc", engine="netcdf4")
"""
_KERNELS = f"""{_DATASETS}
import numba, numpy
@numba.njit(cache=True)
def total(values):
    return values.sum()
total(numpy.ones(3))
"""
STAGES = {
    "validate agent.json": _DOCUMENTS,
    "select recording.nc --nodes n1,n2 -o out.nc": _DATASETS,
    "compare te.nc --truth te.nc -o out.nc": _DATASETS,
    "simulate agent.json -o out.nc": _KERNELS,
    "fc recording.nc --measure te -o out.nc": _KERNELS,
}


def _least_cpu(*commands, cwd):
    """In turns, so that a slow spell hits both. The first round may compile."""
    rounds = [[usage_of(*each, cwd=cwd).cpu for each in commands] for _ in range(6)]
    return map(min, zip(*rounds, strict=True))


def run():
    compileall.compile_dir(ROOT / "nccm", quiet=1)
    with tempfile.TemporaryDirectory() as name:
        folder, agent = Path(name), nccm.example("agent")
        agent = agent.replace(tasks=[agent.tasks[0].replace(offsets=[10], sizes=[24, 36])])
        recording = nccm.simulate(agent)
        nccm.save(agent, folder / "agent.json")
        nccm.save(recording, folder / "recording.nc")
        nccm.save(nccm.fc(recording, measure="te", bins=4), folder / "te.nc")
        ours, bare = _least_cpu(["-m", "nccm", "--help"], ["-c", "import typer"], cwd=folder)
        yield Row("`--help`", seconds(ours), f"import typer, {seconds(bare)}", times(ours / bare))
        for number, (stage, baseline) in enumerate(STAGES.items()):
            (folder / f"bare{number}.py").write_text(baseline + _EXIT)
            command = ["-m", "nccm", *stage.split(), "--quiet"]
            ours, bare = _least_cpu(command, [f"bare{number}.py"], cwd=folder)
            job = f"`{stage.split()[0]}`"
            yield Row(job, seconds(ours), f"libraries, {seconds(bare)}", times(ours / bare))
