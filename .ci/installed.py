"""Check an installation without extras, from outside the checkout."""

import runpy
import sys
from pathlib import Path

import sklearn_alsos
from sklearn_alsos.plot import MapDisplay

project, package = Path(sys.argv[1]), Path(sklearn_alsos.__file__).parent
assert project not in package.parents
assert (package / "py.typed").exists()
assert not {"polars", "pyarrow"} & set(sys.modules)
search = runpy.run_path(str(project / "doc" / "examples" / "quick_start.py"))["search"]
try:
    MapDisplay.from_estimator(search)
except ImportError as error:
    assert "sklearn-alsos[plot]" in str(error)
else:
    sys.exit("matplotlib was installed without its extra.")
