import re
import runpy
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "matrix.py"


def test_all_three_methods_find_the_two_lowest_states_of_the_mock(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(SCRIPT)])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    energies = [float(value) for value in re.findall(r"([\d.]+)\(", capsys.readouterr().out)]
    assert energies == pytest.approx([0.3, 0.55] * 3, abs=0.03)
