"""
Individual differences
======================

Twelve simulated subjects judge how different ten objects are. The weighted model
(INDSCAL) finds one map, and how much each subject attends to each of its axes.
"""

import matplotlib.pyplot as plt

from sklearn_alsos import ALSCAL
from sklearn_alsos.datasets import make_proximities
from sklearn_alsos.inference import bootstrap
from sklearn_alsos.plot import MapDisplay, WeightsDisplay

data = make_proximities(
    10, n_subjects=12, model="weighted", noise=0.25, random_state=0
).data
model = ALSCAL(metric="precomputed", model="weighted").fit(data)
regions = bootstrap(model, data, n_resamples=50, random_state=0)

# %%
# The ellipses are 95% confidence regions. The axes of this model are not arbitrary, so
# interpret them as they stand. A subject's arrow leans towards the axis that counts
# more for that subject.

_, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
MapDisplay.from_estimator(model, regions=regions, ax=left)
WeightsDisplay.from_estimator(model, ax=right)
plt.show()
