"""
A large map
===========

A map of 100,000 simulated rows, in six clusters and twenty features. At ratio level,
SSTRESS over all five billion pairs can be minimised without listing any of them.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import make_blobs

from sklearn_alsos import ALSCAL
from sklearn_alsos.plot import MapDisplay, ShepardDisplay

X, cluster = make_blobs(100_000, 20, centers=6, cluster_std=2, random_state=0)
model = ALSCAL().fit(X)

# %%
# The map keeps the large distances, unlike t-SNE's. The Shepard diagram, of a sample of
# the pairs, shows the price: two dimensions make the small ones too small.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
MapDisplay.from_estimator(model, color=cluster, ax=left)
ShepardDisplay.from_estimator(model, ax=right)
plt.show()
