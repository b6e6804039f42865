"""
A sorting task
==============

Forty simulated people sort twelve drinks into piles. The drinks' sweetness and warmth
are made up, and each person piles together those that seem alike in these.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fclusterdata

from sklearn_alsos import ALSCAL
from sklearn_alsos.inference import bootstrap, property_fit
from sklearn_alsos.io import from_sorts
from sklearn_alsos.plot import MapDisplay

names = "water beer tonic milk juice cola wine cider tea coffee latte cocoa"
drinks = pd.DataFrame(
    {
        "sweetness": [1, 2, 4, 5, 7, 9, 3, 7, 2, 1, 5, 8],
        "warmth": [3, 1, 1, 4, 3, 1, 5, 6, 8, 9, 8, 8],
    },
    index=names.split(),
)
rng = np.random.default_rng(0)
piles = pd.DataFrame(index=drinks.index)
for person in range(40):
    seen = drinks + rng.normal(size=drinks.shape)
    piles[person] = fclusterdata(seen, rng.integers(2, 6), "maxclust", method="ward")

# %%
# Each person's piles become a matrix of zeros and ones, which suit stress better than
# SSTRESS.

sorts = from_sorts(piles)
model = ALSCAL(metric="precomputed", loss="stress").fit(sorts)

# %%
# The ellipses show how far another forty people might move each drink. The arrows point
# to where each property is high.

MapDisplay.from_estimator(
    model,
    regions=bootstrap(model, sorts, n_resamples=50, random_state=0),
    properties=property_fit(model, drinks),
)
plt.show()
