"""An ordinal map of 178 wines, and the transformation behind it."""

import matplotlib.pyplot as plt
from sklearn.datasets import load_wine
from sklearn.preprocessing import scale

from sklearn_alsos import ALSCAL
from sklearn_alsos.plot import MapDisplay, ShepardDisplay

wine = load_wine()
model = ALSCAL(level="ordinal").fit(scale(wine.data))
_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
MapDisplay.from_estimator(model, color=wine.target, ax=left)
ShepardDisplay.from_estimator(model, ax=right)
