import subprocess
import sys
from pathlib import Path


def test_damaged_portfolios_give_rows_or_a_refusal(tmp_path):
    command = [sys.executable, "-m", "tests.formats.fuzz", tmp_path, "0", "60"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert run.returncode == 0, run.stdout + run.stderr
