"""Check an installation without extras, from outside the checkout."""

import sys
from pathlib import Path

import sklearn_alsos
from sklearn_alsos.plot import MapDisplay

project, package = Path(sys.argv[1]), Path(sklearn_alsos.__file__).parent
assert project not in package.parents
assert (package / "py.typed").exists()
assert not {"polars", "pyarrow"} & set(sys.modules)
distances = sklearn_alsos.read_proximities(project / "doc" / "examples" / "cities.csv")
model = sklearn_alsos.ALSCAL(metric="precomputed").fit(distances)
assert "Lisbon" in str(model.summary())
try:
    MapDisplay.from_estimator(model)
except ImportError as error:
    assert "sklearn-alsos[plot]" in str(error)
else:
    sys.exit("matplotlib was installed without its extra.")
