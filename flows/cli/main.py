"""The `laneplan` command: finds the subcommand, and turns errors into messages and exit codes."""

import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter

from laneplan.models.errors import LaneplanError

# Each is the function of that name in the module of that name, imported only when it is called.
COMMANDS = {
    "match": "Match rides to streets, with no workspace.",
    "solve": "Solve a planning instance, with no workspace.",
}


def build_app() -> App:
    app = App(
        name="laneplan",
        help="Where to build bike lanes, from a city's bike-share rides.",
        version=lambda: version("laneplan"),
        default_parameter=Parameter(negative=()),
        result_action="return_value",
    )
    for order, (name, summary) in enumerate(COMMANDS.items()):
        function = name.replace("-", "_")
        app.command(f"laneplan.flows.cli.{function}:{function}", name=name, help=summary, sort_key=order)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 when done, 2 for bad input or settings, and 1 for anything else."""
    try:
        return build_app()(arguments, exit_on_error=False, print_error=False) or 0
    except CycloptsError as error:
        return _fail(f"{error} Add --help to see the options.", 2)
    except LaneplanError as error:
        return _fail(str(error), error.exit_code)
    except KeyboardInterrupt:
        return _fail("interrupted. Finished work is kept; run the command again to go on.", 1)
    except Exception as error:
        if os.environ.get("LANEPLAN_DEBUG"):
            raise
        return _fail(f"{type(error).__name__}: {error}. Set LANEPLAN_DEBUG=1 to see where this arose.", 1)


def _fail(message: str, exit_code: int) -> int:
    print(f"Error: {message}", file=sys.stderr)
    return exit_code
