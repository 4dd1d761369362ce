"""A run that dies at a chosen point."""

import itertools
import os
import signal
import sys
import threading

from laneplan.cli.main import main
from laneplan.tasks.store.database import Database


def run_until(folder, statement, delay_s):
    """Run, and get SIGKILL `delay_s` after beginning that statement: perhaps within a commit or a checkpoint."""
    count, original = itertools.count(1), Database.run

    def run(*args, **values):
        if next(count) == statement:
            threading.Timer(delay_s, os.kill, [os.getpid(), signal.SIGKILL]).start()
        return original(*args, **values)

    Database.run = run
    sys.exit(main(["run", "-w", str(folder)]))
