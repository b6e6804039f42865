"""
Conjoint analysis
=================

Twenty simulated customers rate every combination of three features of a coffee, from 1
to 7. ADDALS splits their ratings into a part-worth for each category.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_alsos import ADDALS
from sklearn_alsos.plot import QuantificationDisplay

worths = {
    "roast": {"light": -0.3, "medium": 0.6, "dark": -0.3},
    "price": {"low": 0.8, "mid": 0.3, "high": -1.1},
    "form": {"beans": 0.2, "ground": -0.2},
}
design = pd.MultiIndex.from_product(
    [pd.CategoricalIndex(list(own), list(own)) for own in worths.values()], names=worths
)
profiles = pd.concat([design.to_frame()] * 20, ignore_index=True)
liking = sum(profiles[name].map(own).astype(float) for name, own in worths.items())
liking += np.random.default_rng(0).normal(scale=0.7, size=len(liking))
ratings = np.clip(np.round(4 + liking), 1, 7)

model = ADDALS(target_level="ordinal").fit(profiles, ratings)
print(pd.Series(model.importances_, profiles.columns, name="importance").round(2))

# %%
# Higher is better. The wider a feature's range, the more it matters; here price does
# most.

QuantificationDisplay.from_estimator(model, list(worths))
plt.show()
