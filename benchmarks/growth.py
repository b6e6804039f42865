"""Time against the number of objects, as the manual's figure."""

from pathlib import Path

from matplotlib.figure import Figure
from sklearn.manifold import MDS

from sklearn_alsos import ALSCAL

from .common import gaussian, timed

FIGURE = Path(__file__).parents[1] / "doc" / "time_against_n.png"
SIZES = [100, 300, 1000, 3000, 10_000, 100_000, 1_000_000]
#: name: (the estimator for n objects, the largest n)
CURVES = {
    "MDS, nonmetric": (lambda n: MDS(init="classical_mds", metric_mds=False), 3000),
    "MDS, metric": (lambda n: MDS(init="classical_mds"), 3000),
    "ALSCAL, ordinal": (lambda n: ALSCAL(level="ordinal"), 10_000),
    "ALSCAL, ordinal, 20 pairs each": (
        lambda n: ALSCAL(level="ordinal", max_pairs=20 * n),
        100_000,
    ),
    "ALSCAL, ratio": (lambda n: ALSCAL(), 1_000_000),
}


def draw():
    X, figure = gaussian(SIZES[-1]), Figure(figsize=(6.4, 4), layout="constrained")
    ax = figure.subplots()
    for name, (make, largest) in CURVES.items():
        sizes = [n for n in SIZES if n <= largest]
        seconds = [
            timed(lambda n=n, make=make: make(n).fit(X[:n]), 1 + (n < 3000))[0]
            for n in sizes
        ]
        ax.loglog(sizes, seconds, marker="o", label=name)
    ax.set(xlabel="Objects", ylabel="Seconds")
    ax.legend(fontsize=8)
    figure.savefig(FIGURE, dpi=100)
