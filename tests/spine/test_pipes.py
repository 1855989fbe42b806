"""Pipes, terminals, and outputs that cannot be written: nothing lost, no traceback."""

import os
import pty
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import nccm
from nccm.io.targets import replacing
from nccm.recordings import new_recording
from tests.samples import assert_same, sample


@pytest.fixture
def recording(tmp_path):
    """Larger than a pipe's buffer."""
    recording = new_recording(
        activity=np.random.default_rng(0).random((1, 20_000, 3)), time_units="s"
    )
    nccm.save(recording, tmp_path / "a.nc")
    return recording


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_kind_comes_from_the_content(cli, recording, tmp_path):
    (tmp_path / "a.nc").rename("a.json")
    cli("example", "circuit", "-o", "b.nc")
    assert cli("validate", "a.json", "b.nc").out.split()[3::4] == ["recording", "circuit"]
    assert "b.nc: is of kind circuit" in cli("bin", "b.nc", "--width", 1, status=1).err


def test_named_pipes_in_and_out(shell, recording, tmp_path):
    (tmp_path / "scratch").mkdir()
    script = "mkfifo out; cat out >b.nc & nccm select <(cat a.nc) -o out; wait; test -p out"
    shell(script, TMPDIR=tmp_path / "scratch")
    assert_same(nccm.load(tmp_path / "b.nc"), recording)
    assert not names(tmp_path / "scratch")


@pytest.mark.skipif(not shutil.which("taskset"), reason="needs taskset")
def test_on_one_core_a_stage_starts_up_only_when_its_input_comes(recording, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "nccm", "select", "-q", "-o", "b.nc"]
    core = str(min(os.sched_getaffinity(0)))
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(
            ["taskset", "-c", core, *command], stdin=subprocess.PIPE, stderr=log, cwd=tmp_path
        ) as stage,
    ):
        with pytest.raises(subprocess.TimeoutExpired):
            stage.wait(1)
        assert "numpy" not in (tmp_path / "log").read_text()
        stage.communicate((tmp_path / "a.nc").read_bytes())
    assert_same(nccm.load(tmp_path / "b.nc"), recording)


def test_standard_streams_by_name_are_written_into(shell, tmp_path):
    shell(
        "echo before >log; nccm example circuit | nccm validate /dev/stdin >>log; "
        "nccm example -o /dev/stdout >>log; nccm example -o /dev/fd/3 3>>log; "
        "nccm example -o /dev/stderr 2>>log"
    )
    lines = (tmp_path / "log").read_text().splitlines()
    assert lines[:2] == ["before", "/dev/stdin: a valid circuit"]
    assert lines.count("circuit") == 3


def test_only_the_result_goes_to_standard_output(cli, recording, tmp_path):
    done = cli("select", "a.nc")
    assert done.err == "A recording of 1 trial × 20,000 samples × 3 nodes.\n"
    assert cli("select", "a.nc", "-o", "b.nc", "--quiet")[1:] == (b"", b"")
    assert done.stdout == (tmp_path / "b.nc").read_bytes()


def test_on_a_terminal_a_dataset_gets_a_new_name_and_nothing_is_awaited(recording, tmp_path):
    (tmp_path / "a.recording.nc").write_text("earlier")
    screen, terminal = pty.openpty()

    def run(*arguments):
        command = [sys.executable, "-m", "nccm", *arguments]
        streams = {"stdin": terminal, "stdout": terminal, "stderr": subprocess.PIPE}
        return subprocess.run(command, cwd=tmp_path, timeout=300, **streams)

    try:
        saved, waiting = run("select", "a.nc"), run("show")
        os.write(terminal, b"nothing else")
        assert os.read(screen, 100) == b"nothing else"
    finally:
        os.close(screen)
        os.close(terminal)
    assert b"Saved as a-2.recording.nc" in saved.stderr
    assert_same(nccm.load(tmp_path / "a-2.recording.nc"), recording)
    assert (tmp_path / "a.recording.nc").read_text() == "earlier"
    assert (waiting.returncode, b"is a terminal" in waiting.stderr) == (1, True)


def test_a_stage_after_a_failed_one_says_so_in_one_line(shell, tmp_path):
    done = shell("nccm show absent.nc | nccm select -o b.nc", status=1)
    assert sorted(done.err.splitlines()) == [
        "nccm select: standard input: is empty; the stage before this one failed or wrote nothing",
        "nccm show: absent.nc: no such file",
    ]
    assert not names(tmp_path)


@pytest.mark.parametrize("arguments", ["select a.nc", "show a.nc", "show a.nc --json", "--help"])
def test_a_closed_pipe_ends_it_silently(arguments, recording, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "nccm", *arguments.split()]
    done = subprocess.run(command, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE, timeout=300)
    os.close(writer)
    assert done.stderr == b""
    assert done.returncode in (1, 141)


@pytest.mark.parametrize("verb", ["select a.nc -o old", "export a.nc --format nwb -o old"])
def test_a_write_that_runs_out_of_room_leaves_the_old_file(verb, shell, recording, tmp_path):
    (tmp_path / "old").write_text("whole")
    # The limit would cut pynwb's own cache short, for every later user of this machine.
    (line,) = shell(f"ulimit -f 100; nccm {verb}", status=1, PYNWB_NO_CACHE_DIR=1).err.splitlines()
    assert "old: cannot be written" in line
    assert (names(tmp_path), (tmp_path / "old").read_text()) == (["a.nc", "old"], "whole")


@pytest.mark.parametrize("verb", ["example circuit", "show c.json", "validate c.json", "--help"])
def test_a_full_standard_output_is_a_failure(verb, shell, tmp_path):
    nccm.save(nccm.example("circuit"), tmp_path / "c.json")
    (line,) = shell(f"nccm {verb} >/dev/full", status=1, PYTHONUNBUFFERED="").err.splitlines()
    assert "No space left" in line


def test_streams_that_the_shell_closed(shell):
    assert "cannot be written" in shell("nccm example circuit >&-", status=1).err
    assert shell("nccm show absent.nc 2>&-", status=1).out == ""


def test_a_pipe_that_the_temporary_folder_has_no_room_for(shell, recording):
    assert "TMPDIR" in shell("ulimit -f 100; nccm show <a.nc", status=1).err


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("absent/b.nc", "its folder, absent, does not exist"),
        (".", "is a folder"),
        ("new/", "is a folder"),
        ("", "name"),
        ("x" * 300, "too long"),
    ],
    ids=range(5),
)
def test_a_bad_output_is_refused_before_any_input_is_read(cli, output, words):
    assert words in cli("select", "unread.nc", "-o", output, status=1).err


def test_an_output_that_is_the_input_is_refused_under_any_name(cli, shell, recording, tmp_path):
    content = (tmp_path / "a.nc").read_bytes()
    (tmp_path / "soft.nc").symlink_to("a.nc")
    (tmp_path / "hard.nc").hardlink_to("a.nc")
    for output in ("a.nc", "./a.nc", "soft.nc", "hard.nc"):
        assert "both an input and the output" in cli("select", "a.nc", "-o", output, status=1).err
    assert "both an input and the output" in shell("nccm select -o a.nc <a.nc", status=1).err
    assert (tmp_path / "a.nc").read_bytes() == content


def test_replacement_keeps_links_and_permissions_and_spares_open_readers(tmp_path):
    path, link = tmp_path / "a", tmp_path / "link"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to("a")
    with path.open() as reader:
        with replacing(link) as draft:
            draft.write_text("new")
            assert path.read_text() == "old"
            assert draft.stat().st_mode & 0o777 == 0o640
        assert reader.read() == "old"
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )
    assert names(tmp_path) == ["a", "link"]


def test_threads_may_save_and_load_at_once(tmp_path):
    dataset = sample("lesion_map")

    def round_trip(number):
        nccm.save(dataset, tmp_path / f"{number % 3}.nc")
        return nccm.load(tmp_path / f"{number % 3}.nc")

    with ThreadPoolExecutor(4) as pool:
        assert all(found.equals(dataset) for found in pool.map(round_trip, range(24)))
