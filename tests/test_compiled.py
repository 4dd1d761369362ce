import subprocess
import sys

SCRIPT = """
import sys
import numpy as np
from laneplan.tasks.network.graph.flat_routes import FlatRoutes

sums = FlatRoutes(np.array([0, 2, 3]), np.array([0, 1, 1])).sums(np.array([2.0, 5.0]))
print(sums.tolist(), "numba.np.arraymath" in sys.modules)
"""


def test_cached_code_runs_without_loading_the_compiler():
    runs = [subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True) for _ in "12"]
    assert runs[1].stdout == "[7.0, 5.0] False\n"
