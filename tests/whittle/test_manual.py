"""The examples of docs/whittle.md, run as they are printed."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from spindown import whittle

PAGE = (Path(__file__).parents[2] / "docs" / "whittle.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, flags=re.DOTALL)


def test_the_examples_recover_the_truth(tmp_path, monkeypatch, capsys):
    rng = np.random.default_rng(0)
    series = 15 + lfilter([2.0], [1, -0.7], rng.normal(size=3000))
    series[rng.random(3000) < 0.3] = series[500:700] = np.nan
    np.savetxt(tmp_path / "series.txt", series)
    monkeypatch.chdir(tmp_path)

    exec("\n".join(EXAMPLES), {})

    printed = capsys.readouterr().out
    for name, truth in {"a": 0.7, "sigma": 2.0}.items():
        value, error = map(float, re.search(rf"^{name} = (\S+) ± (\S+)", printed, re.M).groups())
        assert abs(value - truth) < 3 * error < 0.2 * truth
    for name, truth in {"memory": 5, "frequency_span": 2}.items():
        lower, upper = map(float, re.search(rf"{name}: \((\S+), (\S+)\)", printed).groups())
        assert truth / 2 < lower < truth < upper < 2 * truth


def test_the_first_example_is_a_dozen_lines():
    assert len(EXAMPLES[0].splitlines()) <= 12


def test_every_public_name_is_on_the_page():
    assert [name for name in whittle.__all__ if not re.search(rf"[`.]{name}\b", PAGE)] == []


def test_importing_the_library_loads_nothing_heavy():
    code = "import sys, spindown.whittle; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"numba", "pandas", "scipy.optimize", "scipy.signal", "scipy.stats"}.isdisjoint(loaded)
