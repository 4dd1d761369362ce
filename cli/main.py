"""The `laneplan` command: finds the subcommand, and turns errors into messages and exit codes."""

import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter

from laneplan.models.errors import LaneplanError

# Each is the function of that name in the module of that name, imported only when it is called.
COMMANDS = {
    "demo": "Plan a simulated town, from feed to report.",
    "init": "Make a workspace for a city.",
    "renew": "Download the streets again, and say what changed.",
    "run": "Load and match rides, plan each scenario, and publish.",
    "app": "Open the workbench, to ask, draw and compare plans in a browser.",
    "plan": "Answer a what-if, and store it as a new version.",
    "report": "Write a plan's report.",
    "status": "Show what each source has delivered, and what is missing.",
    "plans": "List the stored plans.",
    "compare": "Set plans side by side.",
    "explain": "Say why a street is in a plan, or why it is not.",
    "evaluate": "Score a drawn or stored plan against the best at the same cost.",
    "built": "Mark a stored plan's corridor as built.",
    "effects": "Measure what built lanes did, beside the forecast.",
    "export": "Write a plan as GeoPackage, GeoJSON, GeoParquet or CSV.",
    "sweep": "Plan for several budgets and utilities.",
    "estimate": "Fit the route-choice model to the observed rides.",
    "study": "Repeat the paper's case study on this workspace.",
    "reproduce": "Make a stored plan again from its metadata, and compare.",
    "poll": "Store one snapshot of each GBFS feed.",
    "serve": "Run the flows on their schedules.",
    "doctor": "Check the settings, the feeds, the solver and the server.",
    "match": "Match rides to streets, with no workspace.",
    "solve": "Solve a planning instance, with no workspace.",
}


def build_app() -> App:
    app = App(
        name="laneplan",
        help="Where to build bike lanes, from a city's bike-share rides.",
        version=_version,
        default_parameter=Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for order, (name, summary) in enumerate(COMMANDS.items()):
        app.command(f"laneplan.cli.{name}:{name}", name=name, help=summary, sort_key=order)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 when done, 2 for bad input or settings, and 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A street's name must not end a run on a legacy console.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its threads spin while they wait, and get no large work.
    gc.set_threshold(100_000)  # Loading the libraries makes many objects and little garbage.
    atexit.register(gc.freeze)  # Sorting through them at the end would take half a second.
    log = logging.getLogger("laneplan")
    progress = logging.StreamHandler()
    log.addHandler(progress)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        return build_app()(arguments, exit_on_error=False, print_error=False) or 0
    except CycloptsError as error:
        return _fail(f"{error} Add --help to see the options.", 2)
    except LaneplanError as error:
        return _fail(str(error), error.exit_code)
    except KeyboardInterrupt:
        return _fail("interrupted. Finished work is kept; run the command again to go on.", 1)
    except BrokenPipeError:  # The reader has had enough, as `head` does. Python would complain again as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _fail("a pipe was closed before all was written to it. Finished work is kept.", 1)
    except OSError as error:
        return _fail(f"{error}. Check the disk's space and the file's permissions, and run the command again.", 1)
    except Exception as error:
        if os.environ.get("LANEPLAN_DEBUG"):
            raise
        return _fail(f"{type(error).__name__}: {error}. Set LANEPLAN_DEBUG=1 to see where this arose.", 1)
    finally:
        log.removeHandler(progress)


def _version() -> str:
    from laneplan.models.fingerprint import code_version

    return code_version()


def _fail(message: str, exit_code: int) -> int:
    from laneplan.tasks.presenting.terminal.layout import printable

    print(f"Error: {printable(message)}", file=sys.stderr)
    return exit_code
