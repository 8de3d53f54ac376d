"""The `lrgreedy` command."""

import sys

from ._common.system import import_optional


def main() -> None:
    try:
        commands = import_optional("lrgreedy._cli.commands", "cli")
    except ModuleNotFoundError as error:
        sys.exit(f"lrgreedy: error: {error}")
    sys.exit(commands.run(sys.argv[1:]))


if __name__ == "__main__":
    main()
