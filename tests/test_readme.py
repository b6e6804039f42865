"""The README's first lines are those of its script, and they make a labelled map."""

import runpy
import shutil
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform

ROOT = Path(__file__).parents[1]
SCRIPT = ROOT / "doc" / "examples" / "quick_start.py"


def test_the_readme_shows_the_script():
    readme = (ROOT / "README.rst").read_text("utf-8")
    block = readme.split(".. code-block:: python\n")[1].split(".. image::")[0]
    lines = textwrap.dedent(block).strip()
    assert lines in SCRIPT.read_text("utf-8")
    assert len([line for line in lines.splitlines() if line]) == 5


def test_the_script_draws_europe_with_north_at_the_top(tmp_path, monkeypatch):
    shutil.copytree(SCRIPT.parent, tmp_path / "doc" / "examples")
    monkeypatch.chdir(tmp_path)
    distances = runpy.run_path(str(SCRIPT))["distances"]
    places = {text.get_text(): np.array(text.xy) for text in plt.gca().texts}
    plt.close()
    assert (tmp_path / "cities.png").read_bytes().startswith(b"\x89PNG")
    assert_allclose(squareform(pdist(list(places.values()))), distances, atol=30)
    assert (places["Oslo"] > places["Lisbon"]).all()
