"""Running `laneplan` as a user does, and measuring the whole command."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def measured(*arguments):
    """Seconds, and the peak memory in GB of the largest process."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        if status:
            output.seek(0)
            sys.exit(output.read())
    return time.perf_counter() - began, usage.ru_maxrss / 2**20


def laneplan(*arguments):
    return measured("-m", "laneplan.cli", *arguments)


def print_row(name, seconds, gigabytes):
    print(f"| {name} | {seconds:.1f} s | {gigabytes:.2f} GB |", flush=True)
