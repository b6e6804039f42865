"""Print the table of times and memory, and draw the figure.

Run ``python -m benchmarks``.
"""

from . import (
    growth,
    memory,
    reading,
    speed_components,
    speed_distance,
    speed_multivariate,
    speed_sumscal,
    speed_tiles,
)

MODULES = (
    speed_distance,
    speed_tiles,
    memory,
    speed_sumscal,
    speed_components,
    speed_multivariate,
    reading,
)

if __name__ == "__main__":
    for module in MODULES:
        for row in module.rows():
            print(row, flush=True)
    growth.draw()
