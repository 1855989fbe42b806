"""The example documents, cut down to run in a moment.

Run as a program, this file is nccm with these in place of its own.
"""

import json
from unittest.mock import patch

from nccm.cli.main import main
from nccm.io.json_files import parse_json
from nccm.io.starters import example_text


def short_agent(agent):
    few = {"offsets": [6, 18], "sizes": [22, 38], "dt": 0.4}
    return agent.replace(tasks=[task.replace(**few) for task in agent.tasks])


def short_search(search):
    return search.replace(schedule=[search.schedule[0].replace(generations=1, starts=1)])


def short_study(study):
    return study.replace(models=[study.models[0].replace(count=2, nodes=4)])


_SHORTEN = {"agent": short_agent, "search": short_search, "study": short_study}


def _short_text(name):
    example = parse_json(example_text(name))
    shorten = _SHORTEN.get(example.kind)
    return json.dumps((shorten(example) if shorten else example).to_dict())


def short_examples():
    return patch("nccm.io.starters.example_text", _short_text)


if __name__ == "__main__":
    with short_examples():
        main()
