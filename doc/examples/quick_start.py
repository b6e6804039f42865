"""From a file of distances to a map. Run it from the top of a clone.

The file has great-circle distances in km, to the nearest 10.
"""

from sklearn_alsos import ALSCAL, read_proximities
from sklearn_alsos.plot import MapDisplay

distances = read_proximities("doc/examples/cities.csv")
model = ALSCAL(metric="precomputed").fit(distances)
MapDisplay.from_estimator(model, flip="both").figure_.savefig("cities.png")

print(model.summary())
print("\nThe map is in cities.png.")
