"""Run HiGHS, in this process or in one that can be stopped at any moment.

HiGHS does not look for interrupts during a MILP's first LP, which can take many minutes. So a large MILP is solved by
running this file as a script, which is why it imports nothing of ours.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import highspy
import numpy as np

# The best solution if any, and a lower bound on the cost: inf if there is no solution.
Result = tuple[np.ndarray | None, float]


def run(model: dict[str, Any], stop: Callable[[], bool], report: Callable[[Result], None] | None = None) -> Result:
    """Minimise a model of plain arrays. `report` is told of each better solution."""
    count = len(model["cost"])
    binaries = model["binaries"]
    highs = highspy.Highs()
    highs.silent()
    for name, value in model["options"].items():
        highs.setOptionValue(name, value)
    highs.addVars(count, *model["bounds"])
    highs.changeColsCost(count, np.arange(count), model["cost"])
    highs.changeColsIntegrality(binaries, np.arange(binaries), np.ones(binaries, np.uint8))
    highs.addRows(*model["rows"])
    if (start := model["start"]) is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    for event in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
        event.subscribe(lambda call: call.interrupt(stop()))
    if report is not None:
        highs.cbMipImprovingSolution.subscribe(lambda call: report((np.array(call.data_out.mip_solution), -np.inf)))
    highs.run()
    status = highs.getModelStatus()
    info = highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None, np.inf
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None, -np.inf
    x = np.array(highs.getSolution().col_value)
    if binaries:
        return x, info.mip_dual_bound
    if status == highspy.HighsModelStatus.kOptimal:
        return x, info.objective_function_value
    return x, -np.inf


def run_apart(model: dict[str, Any], stop: Callable[[], bool], grace_s: float = 1.0) -> Result:
    """As `run`, in a process that is killed if it has not wound up `grace_s` after `stop`."""
    results: list[Result] = [(None, -np.inf)]
    command = [sys.executable, "-P", __file__]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # Ctrl-C is for the search, which still wants the best solution so far.
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # The same on Windows.
    ) as child:
        orders = child.stdin
        answers = child.stdout
        assert orders is not None and answers is not None

        def listen() -> None:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    results[0] = pickle.load(answers)

        listener = threading.Thread(target=listen)
        listener.start()
        try:
            pickle.dump(model, orders)
            orders.flush()
            while listener.is_alive() and not stop():
                listener.join(0.05)
            if not stop() and child.wait():
                raise MemoryError(f"HiGHS ended with code {child.returncode}, most likely for want of memory")
            orders.close()
            listener.join(grace_s)
        finally:
            child.kill()
            listener.join()
    return results[0]


def _serve() -> None:
    """Solve the model on standard input. Its end, which also comes if the parent dies, asks for a stop."""
    model = pickle.load(sys.stdin.buffer)
    closed = threading.Event()

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        closed.set()
        threading.Timer(5.0, os._exit, [1]).start()

    def send(result: Result) -> None:
        pickle.dump(result, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    threading.Thread(target=watch, daemon=True).start()
    send(run(model, closed.is_set, send))
    os._exit(0)


if __name__ == "__main__":
    _serve()
