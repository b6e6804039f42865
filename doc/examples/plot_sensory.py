"""
Three-way sensory data
======================

Ten simulated assessors rate eight cheeses on seven attributes. Each uses the scale in
their own way, and is more sensitive to ripeness or to richness. ALSCOMP3 rescales each
assessor's ratings, and finds components that all of them share.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_alsos import ALSCOMP3
from sklearn_alsos.plot import LoadingsDisplay, MapDisplay, WeightsDisplay

attributes = pd.DataFrame(
    [[1, 0], [0.9, -0.3], [0.7, 0.3], [-0.8, 0.2], [0, 1], [-0.2, 0.8], [0.3, -0.8]],
    ["pungent", "bitter", "salty", "milky", "creamy", "buttery", "dry"],
)
rng = np.random.default_rng(0)
cheeses = pd.DataFrame(rng.normal(size=(8, 2)), list("ABCDEFGH"))
panel = {}
for assessor in range(1, 11):
    sensed = (attributes * rng.uniform(0.2, 1.5, size=2)) @ cheeses.T
    sensed += rng.normal(scale=0.2, size=sensed.shape)
    panel[assessor] = (rng.uniform(4, 6) + rng.uniform(1, 2) * sensed).round()

model = ALSCOMP3(level="interval").fit(panel)

# %%
# The attributes say what each component is, the map where each cheese stands on it, and
# the weights who is sensitive to it.

_, axes = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
LoadingsDisplay.from_estimator(model, which="row", ax=axes[0])
MapDisplay.from_estimator(model, ax=axes[1])
WeightsDisplay.from_estimator(model, ax=axes[2])
plt.show()
