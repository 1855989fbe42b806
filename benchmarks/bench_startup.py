"""Fresh processes with compiled bytecode and a warm kernel cache, in CPU seconds, best of 5, with
Dask installed. A stage runs on a tiny input, so that its time is all start-up. Its baseline imports
the libraries that the stage needs and uses each once: a pydantic model, a netCDF file read by
xarray (with Dask hidden, which is the faster case) and, where the stage has one, a cached kernel.
Unlike nccm, it leaves the garbage collector and pydantic's search for plug-ins as they come.

The README's pipeline, `simulate | fc | compare | plot`, is timed beside version 0.1.0 from the
repository's history, in turns, best of 8, in wall seconds. On one core the stages take turns.
"""

import compileall
import subprocess
import sys
import tempfile
from pathlib import Path

import nccm
from benchmarks.harness import ROOT, Row, seconds, usage_of

_EXIT = "import os; os._exit(0)"  # As nccm does, so that neither is charged for tearing down.
_DOCUMENTS = """
import typer, pydantic
class Model(pydantic.BaseModel):
    field: int
"""
_DATASETS = f"""{_DOCUMENTS}
import sys
from nccm.cli.main import PathFinder, _WithoutUnusedImports
sys.meta_path[sys.meta_path.index(PathFinder)] = _WithoutUnusedImports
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
_RELEASED = "f63fa49"
_PIPELINE = (
    "simulate whole.json",
    "fc --measure te --by task",
    "compare --truth lesions.nc",
    "plot -o verdict.png",
)


def _least_cpu(*commands, cwd):
    """In turns, so that a slow spell hits both. The first round may compile."""
    rounds = [[usage_of(*each, cwd=cwd).cpu for each in commands] for _ in range(6)]
    return map(min, zip(*rounds, strict=True))


def _pipeline(folder):
    released = folder / "released"
    released.mkdir()
    archive = subprocess.check_output(["git", "archive", _RELEASED, "nccm"], cwd=ROOT)
    subprocess.run(["tar", "x"], input=archive, cwd=released, check=True)
    compileall.compile_dir(released, quiet=1)
    nccm.save(agent := nccm.example("agent"), folder / "whole.json")
    nccm.save(nccm.lesion(agent, levels=2, precision="single"), folder / "lesions.nc")

    def wall_time(package, cores):
        line = " | ".join(
            f"PYTHONPATH={package} {sys.executable} -m nccm {each} -q" for each in _PIPELINE
        )
        command = ["bash", "-o", "pipefail", "-c", f"({line}) 2> /dev/null"]
        pin = f"os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:{cores}])"
        code = f"import os, subprocess; {pin}; subprocess.check_call({command})"
        return usage_of("-c", code, cwd=folder).wall

    for cores, name in ((1, "one core"), (2, "two cores")):
        rounds = [(wall_time(ROOT, cores), wall_time(released, cores)) for _ in range(8)]
        now, then = map(min, zip(*rounds, strict=True))
        job = f"the README's pipeline, {name}"
        yield Row(job, seconds(now), f"0.1.0, {seconds(then)}", then / now)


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
        yield Row("`--help`", seconds(ours), f"import typer, {seconds(bare)}", bare / ours)
        for number, (stage, baseline) in enumerate(STAGES.items()):
            (folder / f"bare{number}.py").write_text(baseline + _EXIT)
            command = ["-m", "nccm", *stage.split(), "--quiet"]
            ours, bare = _least_cpu(command, [f"bare{number}.py"], cwd=folder)
            job = f"`{stage.split()[0]}`"
            yield Row(job, seconds(ours), f"libraries, {seconds(bare)}", bare / ours)
        yield from _pipeline(folder)
