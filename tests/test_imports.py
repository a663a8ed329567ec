"""Start-up stays light."""

import subprocess
import sys


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from gistools.cli import cli; cli(['--help'], standalone_mode=False);"
        "print({'numpy', 'pandas', 'rasterio', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")


def test_kernels_run_without_scipy_linalg_which_can_still_be_imported():
    script = (
        "import sys, numba; from gistools.kernels.jit import skip_blas_probe; skip_blas_probe();"
        "print(numba.njit(lambda x: 2 * x)(21), 'scipy.linalg' in sys.modules);"
        "import scipy.linalg.cython_blas; print(scipy.linalg.det([[2, 0], [0, 3]]))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [
        "42",
        "False",
        "6.0",
    ]
