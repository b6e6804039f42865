"""
A survey with missing answers
=============================

Five hundred simulated respondents answer eight questions on a five-point scale, and
skip one in ten. Four questions are about their pay, and four about their team.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_alsos import PRINCALS
from sklearn_alsos.plot import LoadingsDisplay, QuantificationDisplay, ScreeDisplay

rng = np.random.default_rng(0)
feelings = np.repeat(rng.normal(size=(500, 2)), 4, axis=1)
feelings += rng.normal(size=(500, 8)) * np.tile([0.5, 0.7, 0.9, 1.1], 2)
answers = pd.DataFrame(
    1 + np.digitize(feelings, [-1.2, -0.8, -0.4, 1.2]),
    columns=[f"{topic} {k}" for topic in ("pay", "team") for k in range(1, 5)],
).mask(rng.random((500, 8)) < 0.1)

# %%
# Over half of the rows have a gap. None is dropped: each is placed by the answers that
# it has.

model = PRINCALS(level="ordinal", rotation="varimax").fit(answers)

# %%
# Two dimensions stand out, and each is one topic. The steps of the scale are unequal:
# "2" and "3" mean much the same, as they did in the simulation.

_, axes = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
ScreeDisplay.from_estimator(model, answers, ax=axes[0])
LoadingsDisplay.from_estimator(model, ax=axes[1])
QuantificationDisplay.from_estimator(model, "pay 1", ax=axes[2])
plt.show()
