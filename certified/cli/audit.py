"""certified audit"""

from certified.cli.arguments import Commands


def register(commands: Commands) -> None:
    pass
