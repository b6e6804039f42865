"""
Ratings and the choice of level
===============================

Is a rating of 6 twice a rating of 3? Cross-validation can say. These ratings are
simulated from a map in two dimensions, on a scale whose upper steps are the widest.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_alsos import ALSCAL
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.model_selection import MeasurementSearchCV
from sklearn_alsos.plot import SearchDisplay, ShepardDisplay

distances = make_proximities(30, noise=0.05, random_state=0).data
ratings = 1 + np.round(8 * (1 - np.exp(-4 * distances / distances.max())))

grid = {"n_components": [1, 2, 3], "level": ["ratio", "interval", "ordinal"]}
search = MeasurementSearchCV(ALSCAL(metric="precomputed"), grid).fit(ratings)
print(search.best_params_)

# %%
# On the left, each model is judged on pairs that it was not fitted to. On the right,
# the line is what the chosen model makes of each rating. It bends, so the steps of the
# scale are not equal.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
SearchDisplay.from_estimator(search, ax=left)
ShepardDisplay.from_estimator(search, ax=right)
plt.show()
