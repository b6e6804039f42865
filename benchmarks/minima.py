"""How often the default fit is the best one known, and at what cost.

Run ``python -m benchmarks.minima``. It needs the folder ../shared, with real data and
the lowest losses that many starts have found for them.
"""

import time
import warnings

import numpy as np

from sklearn_alsos import ALSCAL
from tests import shared

#: The data on which the search was tuned.
TUNED_ON = {"ekman", "trading", "bread", "occupational_status"}
TOLERANCE = 1e-3


def fit(case, n_init):
    """Return whether a fit reached the best known loss, and its processor time."""
    data = shared.dissimilarities(case["data"])
    model = ALSCAL(metric="precomputed", n_init=n_init, **case["params"])
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        model.fit(data)
    seconds = time.process_time() - start
    return model.sstress_history_[-1] <= case["best"] + TOLERANCE, seconds


def main():
    cases = shared.reference("best_known")["cases"]
    single, auto = (np.array([fit(c, n_init) for c in cases]) for n_init in (1, "auto"))
    tuned = np.array([case["data"] in TUNED_ON for case in cases])
    for name, chosen in (
        ("tuned on", tuned),
        ("others", ~tuned),
        ("all", tuned | True),
    ):
        cost = np.median(auto[chosen, 1] / single[chosen, 1])
        print(
            f"{name}: {auto[chosen, 0].sum():.0f} of {chosen.sum()} reached, against "
            f"{single[chosen, 0].sum():.0f} from one start; median cost {cost:.1f} fits"
        )
    for case in np.array(cases)[auto[:, 0] == 0]:
        print("missed:", case)


if __name__ == "__main__":
    main()
