"""Real data and other programs' results, from a folder beside the project.

A test that asks for a file is skipped where the folder is absent.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2] / "shared"


def path(name):
    if not (ROOT / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return ROOT / name


def reference(name):
    return json.loads(path(f"reference/{name}.json").read_text())


def table(name):
    """Return a file as it stands, with its `label` column as the index."""
    frame = pd.read_csv(
        path(f"data/{name}.csv"),
        keep_default_na=False,
        na_values=[""],
        dtype={"label": str},
    )
    return frame.set_index("label").rename_axis(None) if "label" in frame else frame


def matrices(name):
    """Return a three-way file as a dict of one DataFrame per subject."""
    long = table(name)
    rows, columns = long["row"].unique(), long["col"].unique()
    values = long["value"].to_numpy(float).reshape(-1, len(rows), len(columns))
    return {
        subject: pd.DataFrame(matrix, rows, columns)
        for subject, matrix in zip(long["subject"].unique(), values, strict=True)
    }


SIMILARITIES = {"ekman", "wish", "crimes", "kinship_6sources", "occupational_status"}


def dissimilarities(name):
    """Return square data as an array; similarities are taken from their maximum."""
    frame = table(name)
    frames = matrices(name).values() if "subject" in frame else [frame]
    stack = np.array([own.to_numpy(float) for own in frames])
    if name in SIMILARITIES:
        stack = np.nanmax(stack, axis=(1, 2), keepdims=True) - stack
    np.einsum("kii->ki", stack)[:] = 0
    return stack if len(stack) > 1 else stack[0]
