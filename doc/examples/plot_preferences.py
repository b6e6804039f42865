"""
Preferences
===========

Sixty simulated respondents each rank twelve products. Unfolding puts both on one map,
so that each respondent is nearest to the products that they like best.
"""

import matplotlib.pyplot as plt
import pandas as pd

from sklearn_alsos import Unfolding
from sklearn_alsos.datasets import make_preferences
from sklearn_alsos.plot import MapDisplay

ranks = make_preferences(60, 12, noise=0.15, random_state=0).ranks
ranks = pd.DataFrame(ranks, columns=list("ABCDEFGHIJKL"))
model = Unfolding().fit(ranks)

# %%
# To check the map against the data, colour each respondent by their rank for product A.
# Those who put it first are nearest to it. A crowd of respondents with no product near
# it would be a gap in the market.

MapDisplay.from_estimator(model, color=ranks["A"].astype(float).rename("Rank of A"))
plt.show()
