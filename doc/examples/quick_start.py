"""Map 178 wines, choosing the measurement level by cross-validation."""

from sklearn.datasets import load_wine
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import scale

from sklearn_alsos import ALSCAL, as_cells

cells = as_cells(scale(load_wine().data), metric="euclidean")
search = GridSearchCV(ALSCAL(), {"level": ["ratio", "interval", "ordinal"]}).fit(cells)
print(search.best_params_)
print(search.best_estimator_.summary())
