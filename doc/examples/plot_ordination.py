"""
An ecological ordination
========================

Non-metric scaling (NMDS) of Bray-Curtis dissimilarities, for simulated counts of twelve
species at thirty sites. Each species has its own best moisture and shade.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from sklearn_alsos import ALSCAL
from sklearn_alsos.inference import property_fit, weighted_averages
from sklearn_alsos.plot import MapDisplay

rng = np.random.default_rng(0)
sites = pd.DataFrame(rng.uniform(size=(30, 2)), columns=["moisture", "shade"])
optima = rng.uniform(-0.1, 1.1, size=(12, 2))
counts = pd.DataFrame(
    rng.poisson(30 * np.exp(-5 * cdist(sites, optima, "sqeuclidean"))),
    columns=[f"sp. {letter}" for letter in "abcdefghijkl"],
)
sites["habitat"] = pd.cut(sites["moisture"], 3, labels=["heath", "meadow", "fen"])

model = ALSCAL(
    metric="braycurtis", level="ordinal", process="continuous", loss="stress"
).fit(counts)
environment = property_fit(model, sites)
print(environment.round(3))

# %%
# The axes of such a map are arbitrary, so it is turned to match the two gradients. Each
# species lies at the mean of the sites where it was counted.

MapDisplay.from_estimator(
    model,
    color=sites["habitat"],
    outline=True,
    properties=environment,
    averages=weighted_averages(model, counts),
    target=sites[["moisture", "shade"]],
    labels=[*counts, "moisture", "shade"],
)
plt.show()
