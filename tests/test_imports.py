"""Start-up stays light."""

import subprocess
import sys


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from gistools.cli import cli; cli(['--help'], standalone_mode=False);"
        "print({'numpy', 'pandas', 'rasterio', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")


def test_compiled_kernels_run_without_the_compiler():
    """With a new numba, check `_load_compiled` in kernels/jit.py and state that version there."""
    script = (
        "import sys, numpy as np; from gistools.kernels.nearest import index_lines, nearest_on_lines;"
        "line = index_lines(np.array([[0., 0], [9, 0]]), np.array([0, 2]));"
        "print(nearest_on_lines(line, np.array([12.]), np.array([4.]))[0, 0],"
        "'numba.np.arraymath' in sys.modules)"
    )
    first, second = (subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2))
    assert first.startswith("5.0") and second.split() == ["5.0", "False"]
