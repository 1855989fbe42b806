"""A command line of nccm's, as the manual and --help show one."""

import re
import shlex

from scripts.surface import commands

VERBS = commands()


def stages_of(line):
    """The words of each stage of a pipe."""
    return [shlex.split(stage) for stage in line.split(" | ")]


def type_in(line, cli, monkeypatch):
    """Run the line in this process, which saves a second of start-up for each stage."""
    piped = b""
    for words in stages_of(line):
        with monkeypatch.context() as patch:
            while re.match(r"[A-Z_]+=", words[0]):
                patch.setenv(*words.pop(0).split("=", 1))
            assert words[0] == "nccm", line
            piped = cli(*words[1:], stdin=piped).stdout
    return piped
