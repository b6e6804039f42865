"""
Replacing scikit-learn's MDS
============================

``ALSCAL`` takes the place of ``sklearn.manifold.MDS`` by a change of import. Its
default loss is SSTRESS; ``loss="stress"`` is the one that scikit-learn minimises. The
data are the 178 wines that come with scikit-learn.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_wine
from sklearn.manifold import smacof
from sklearn.metrics import pairwise_distances
from sklearn.preprocessing import scale

from sklearn_alsos import ALSCAL
from sklearn_alsos.plot import ComparisonDisplay, MapDisplay

wine = load_wine()
X = scale(wine.data)
model = ALSCAL(loss="stress").fit(X)

# smacof is the function behind MDS.
theirs, stress = smacof(pairwise_distances(X), n_init=4, eps=1e-8, random_state=0)
print(f"Raw stress: {model.stress_:.0f} here, and {stress:.0f} in scikit-learn")

# %%
# The cultivars had no part in the map, yet most wines lie with their own. On the right
# the two programs' maps are laid on each other: a long line is a wine that they place
# apart.

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
cultivars = [f"Cultivar {k + 1}" for k in wine.target]
MapDisplay.from_estimator(model, color=cultivars, outline=True, ax=left)
ComparisonDisplay.from_estimator(model, theirs, names=("ALSCAL", "MDS"), ax=right)
plt.show()
