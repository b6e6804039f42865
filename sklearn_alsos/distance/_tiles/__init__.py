"""Dense matrices in tiles, which are swept without ever listing their cells.

A discrete scaling needs only a few sums of the distances: one for each category, or at
the two linear levels one for each power of the data. So a first pass over the tiles
finds those sums, the ordinary cones project them, and a second pass forms the gradient.

``grid``           where the tiles lie
``bins``           16-bit codes for the observations
``numpy_kernels``  the passes; ``numba_kernels`` has the same, compiled
``kernels``        the choice between those
``groups``         from a partition's sums to its disparities
``source``         blocks of the data, and the few rows that stand for all
``tiled``          the data as tiles
"""
