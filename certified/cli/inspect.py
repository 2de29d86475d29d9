"""certified inspect"""

import argparse
import json
from collections.abc import Iterator, Mapping
from typing import Any

from certified.cli.arguments import Commands, add_command
from certified.plaintext import printable, table


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "inspect",
        run,
        "show what a network or a model file holds, as it is read",
        "policy.zip",
        "checkpoint.pt:actor --json",
    )
    parser.add_argument("file", metavar="FILE", help="a network, a model, or a file of arrays")


def run(arguments: argparse.Namespace) -> int:
    from certified.model.inspection import inspect

    contents = inspect(arguments.file)
    print(json.dumps(contents) if arguments.json else "\n".join(_lines(contents)))
    return 0


def _lines(contents: Mapping[str, Any]) -> Iterator[str]:
    yield printable(f"{contents['name']}: {contents['format']}")
    if sizes := [f"{key} {n}" for key in ("states", "inputs", "outputs") if (n := contents[key])]:
        yield f"  {', '.join(sizes)}"
    rows = [
        [f"layer {i}", s["kind"], f"{s['inputs']} -> {s['outputs']}", ", ".join(s["activations"])]
        for i, s in enumerate(contents["layers"] or (), 1)
    ]
    rows += [[n["name"], f"{n['inputs']} -> {n['outputs']}"] for n in contents["networks"] or ()]
    rows += [[a["name"] or "(no name)", _size(a["shape"])] for a in contents["arrays"] or ()]
    yield from (f"  {line}" for line in table(rows).splitlines())
    for d in contents["disturbances"] or ():
        role = "uncertain parameter" if d["parameter"] else "disturbance"
        yield f"  {role} {printable(d['name'])}: from {d['low']:.15g} to {d['high']:.15g}"
    if nodes := contents["nodes"]:
        yield f"  nodes: {', '.join(f'{count} {name}' for name, count in nodes.items())}"
    yield from (f"  note: {printable(note)}" for note in contents["notes"])
    if model := contents["model"]:
        entries = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in model.items()]
        yield "\nA model file to start from, to be saved beside the network:\n"
        yield "{\n" + ",\n".join(entries) + "\n}"


def _size(shape: list[int] | None) -> str:
    return "not read as one array" if shape is None else "x".join(map(str, shape)) or "one number"
