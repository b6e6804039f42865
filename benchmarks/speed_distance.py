"""ALSCAL beside scikit-learn and vegan."""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_digits
from sklearn.isotonic import IsotonicRegression
from sklearn.manifold import MDS

from sklearn_alsos import ALSCAL
from sklearn_alsos.datasets import make_proximities

from .common import GIB, Row, duration, gaussian, peak_memory, timed, versus

MONOMDS = """
d <- dist(read.table(commandArgs(TRUE)))
suppressMessages(library(vegan))
run <- function() system.time(fit <<- monoMDS(d, y = cmdscale(d, 2), k = 2))
cat(min(replicate(3, run()[["elapsed"]])), fit$stress)
"""


def losses(data, points, ordinal):
    """Return SSTRESS and Kruskal's stress, computed alike for every program."""

    def loss(o, d):
        f = IsotonicRegression().fit_transform(o, d) if ordinal else o
        return np.sqrt(1 - (f @ d) ** 2 / (f @ f) / (d @ d))

    return loss(data**2, pdist(points) ** 2), loss(data, pdist(points))


def against_mds(work, X, factors, **common):
    """`factors` maps each loss to its target."""
    data = squareform(X) if "metric" in common else pdist(X)
    ordinal = "metric_mds" in common
    peer, points = timed(lambda: MDS(init="classical_mds", **common).fit_transform(X))
    theirs = losses(data, points, ordinal)
    for loss, factor in factors.items():
        seconds, points = timed(
            lambda loss=loss: ALSCAL(loss=loss, **common).fit_transform(X)
        )
        ours = losses(data, points, ordinal)
        fits = f"SSTRESS {ours[0]:.4f} / {theirs[0]:.4f}, "
        fits += f"stress {ours[1]:.4f} / {theirs[1]:.4f}"
        met = peer / seconds >= factor and (
            loss == "sstress" or ours[1] <= theirs[1] + 2e-4
        )
        yield Row(
            f"{work}, {loss}", f"{versus(seconds, peer)}; {fits}", f"{factor}x", met
        )


def against_vegan(X):
    work = "the same against monoMDS"
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "x.txt"), X)
        Path(folder, "fit.R").write_text(MONOMDS)
        command = ["Rscript", "fit.R", "x.txt"]
        run = shutil.which("Rscript") and subprocess.run(
            command, cwd=folder, capture_output=True, text=True
        )
    if not run or run.returncode:
        yield Row(work, "skipped: needs R with vegan")
        return
    peer, stress = map(float, run.stdout.split())
    for loss in ("sstress", "stress"):
        seconds, model = timed(
            lambda loss=loss: ALSCAL(level="ordinal", loss=loss).fit(X)
        )
        result = f"{versus(seconds, peer)}; stress {model.stress_:.4f} / {stress:.4f}"
        yield Row(f"{work}, {loss}", result, "10x", peer / seconds >= 10)


def large():
    X = gaussian(1_000_000, 1 / np.sqrt(np.arange(1, 51)))
    small, whole = (
        timed(lambda n=n: ALSCAL().fit(X[:n]), 2)[0] for n in (10**5, 10**6)
    )
    peak = (peak_memory(lambda: ALSCAL().fit(X)) + X.nbytes) / GIB
    result = (
        f"{duration(whole)}, {whole / small:.1f}x the time of 100,000; {peak:.2f} GiB"
    )
    yield Row(
        "1,000,000 x 50, ratio", result, "12x; 3 GiB", whole <= 12 * small and peak < 3
    )

    D = squareform(pdist(gaussian(5000)))
    peak = peak_memory(lambda: ALSCAL(level="ordinal", metric="precomputed").fit(D))
    size = (peak + D.nbytes) / (5000 * 4999 / 2)
    yield Row(
        "ordinal, 5,000 objects",
        f"{size:.0f} bytes a pair with the input",
        "80",
        size < 80,
    )

    many, sampled = gaussian(100_000), ALSCAL(level="ordinal", max_pairs=2_000_000)
    seconds, peak = timed(lambda: peak_memory(lambda: sampled.fit(many)) / GIB, 1)
    yield Row(
        "ordinal, 100,000 objects, 20 pairs each",
        f"{duration(seconds)}; {peak:.2f} GiB",
        "2 GiB",
        peak < 2,
    )
    few = many[:3000]
    maps = [
        ALSCAL(level="ordinal", max_pairs=k).fit_transform(few) for k in (60_000, None)
    ]
    fits = " / ".join(f"{losses(pdist(few), points, True)[0]:.4f}" for points in maps)
    yield Row(
        "20 pairs each against all, 3,000 objects",
        f"SSTRESS {fits}; Procrustes disparity {procrustes(*maps)[2]:.4f}",
    )


def weighted():
    def fit(m, repeats=15, **params):
        data = make_proximities(
            50, n_subjects=m, model="weighted", noise=0.25, random_state=0
        ).data
        model = ALSCAL(
            metric="precomputed", model="weighted", level="ordinal", **params
        )
        return timed(lambda: model.fit(data), repeats)

    (base, fast), (slow, als) = fit(50), fit(50, 3, solver="als")
    yield Row(
        "weighted ordinal, 50 x 50, against solver='als'",
        f"{versus(base, slow)}; SSTRESS {fast.sstress_:.5f} / {als.sstress_:.5f}",
    )
    seconds, many = fit(500, 3)
    ratio = seconds / many.n_iter_ / (base / fast.n_iter_)
    yield Row(
        "10x the subjects, per iteration", f"{ratio:.1f}x the time", "12x", ratio <= 12
    )
    turns = [(fit(50, 3, conditionality="row")[0], fit(50, 3)[0]) for _ in range(7)]
    ratio = np.divide(*np.min(turns, axis=0))
    yield Row(
        "row against matrix conditionality", f"{ratio:.2f}x the time", "2x", ratio <= 2
    )


def small():
    D = make_proximities(15, noise=0.25, random_state=0).data
    for level in ("ratio", "ordinal"):
        single, searched = (
            timed(
                partial(ALSCAL(metric="precomputed", level=level, n_init=n).fit, D), 50
            )[0]
            for n in (1, "auto")
        )
        result = f"{duration(single)}; with n_init='auto', {duration(searched)}"
        yield Row(f"15 objects, {level}, one start", result, "5 ms", single < 5e-3)


def rows():
    digits, points = load_digits().data, gaussian(1000)
    yield from against_mds("digits", digits, {"sstress": 200, "stress": 200})
    yield from against_mds(
        "digits, precomputed",
        squareform(pdist(digits)),
        {"sstress": 30},
        metric="precomputed",
    )
    yield from against_mds(
        "1,000 points, ordinal", points, {"sstress": 8, "stress": 15}, metric_mds=False
    )
    yield from against_vegan(points)
    yield from large()
    yield from weighted()
    yield from small()
