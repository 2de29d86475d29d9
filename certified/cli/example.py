"""certified example"""

import argparse
import json
import os
from contextlib import suppress
from pathlib import Path

from certified.cli.arguments import Commands, add_command
from certified.errors import InputError, file_error
from certified.plaintext import table
from certified.resources import EXAMPLES


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "example",
        run,
        "list the bundled models, or write one to the current folder",
        "",
        "ph-esn3",
    )
    parser.add_argument("name", nargs="?", metavar="NAME")


def run(arguments: argparse.Namespace) -> int:
    files = {file.stem: file for file in sorted(EXAMPLES.glob("*.json"), key=lambda f: f.stem)}
    if arguments.name is None:
        titles = {
            name: json.loads(file.read_bytes()).get("name", "a claim, for `audit --claim`")
            for name, file in files.items()
        }
        lines = [json.dumps({"name": name, "title": title}) for name, title in titles.items()]
        print("\n".join(lines) if arguments.json else table(list(titles.items())))
        return 0
    name = arguments.name.removesuffix(".json")
    if name not in files:
        raise InputError(f"there is no example {name!r}; choose from {', '.join(files)}")
    target = _write(files[name])
    print(json.dumps({"name": name, "file": str(target)}) if arguments.json else f"wrote {target}")
    return 0


def _write(example: Path) -> Path:
    target, content = Path(example.name), example.read_bytes()
    is_new = not os.path.lexists(target)
    try:
        if not (target.is_file() and target.read_bytes() == content):
            with target.open("xb") as stream:
                stream.write(content)
    except FileExistsError:
        raise InputError(f"{target} exists and differs, so it is not replaced") from None
    except OSError as error:
        if is_new:
            with suppress(OSError):
                target.unlink()
        raise file_error(f"{target} cannot be written", error) from None
    return target
