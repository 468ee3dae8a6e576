import subprocess
import sys

from monitor.analyzers.well import lapack

SCRIPT = """
import sys
import monitor.engine
from monitor.analyzers.well.lapack import dpbtrf
print("scipy.linalg" in sys.modules, dpbtrf([[4.0, 9.0]], lower=1)[0].tolist())
import scipy.linalg, scipy.optimize
print(scipy.linalg.cholesky([[16.0]]).tolist())
"""


def test_the_engine_does_without_the_rest_of_scipy_which_still_works_afterwards():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["False [[2.0, 3.0]]", "[[4.0]]"]


def test_the_public_routines_serve_if_the_compiled_ones_have_moved():
    assert lapack.load("scipy.linalg.moved").__name__ == "scipy.linalg.lapack"
