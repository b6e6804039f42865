"""Check an installation without extras, from outside the checkout."""

import runpy
import sys
from pathlib import Path

import sklearn_alsos

project, package = Path(sys.argv[1]), Path(sklearn_alsos.__file__).parent
assert project not in package.parents
assert (package / "py.typed").exists()
runpy.run_path(str(project / "doc" / "examples" / "quick_start.py"))
