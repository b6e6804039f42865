"""Print the table of times and memory, and draw the figure.

Run ``python -m benchmarks``.
"""

from . import (
    growth,
    memory,
    speed_components,
    speed_distance,
    speed_multivariate,
    speed_sumscal,
)

VERDICTS = {True: "met", False: "missed", None: ""}

for module in (
    speed_distance,
    memory,
    speed_sumscal,
    speed_components,
    speed_multivariate,
):
    for row in module.rows():
        print(
            row.work, row.result, row.target, VERDICTS[row.met], sep=" | ", flush=True
        )
growth.draw()
