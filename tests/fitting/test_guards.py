import numpy as np
import pytest
from sklearn.base import BaseEstimator

from sklearn_alsos._fitting.guards import atomic_fit, require_count


class Recorder(BaseEstimator):
    _parameter_constraints = {"name": [str]}

    def __init__(self, name="first_"):
        self.name = name

    @atomic_fit
    def fit(self, value, *, error=None):
        """Store a value."""
        setattr(self, self.name, value)
        if error:
            raise error
        return self


def test_a_new_fit_clears_the_fitted_attributes_alone():
    model = Recorder().fit(1)
    model._private_ = "kept"
    assert model.set_params(name="second_").fit(2) is model
    assert vars(model) == {"name": "second_", "second_": 2, "_private_": "kept"}
    assert model.fit.__doc__ == "Store a value."


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_a_failed_fit_restores_the_last_one(error):
    model = Recorder().fit(1).set_params(name="second_")
    with pytest.raises(error):
        model.fit(2, error=error)
    assert vars(model) == {"name": "second_", "first_": 1}


def test_parameters_are_checked_first():
    with pytest.raises(ValueError, match="'name' parameter"):
        Recorder(3).fit(1, error=KeyError)


@pytest.mark.parametrize("count", [1, 2.0, "2", None])
def test_a_count_is_a_whole_number_from_its_least(count):
    require_count(2, "n", 2)
    require_count(np.int8(3), "n", 2)
    with pytest.raises(ValueError, match=f"n must be an integer from 2, not {count!r}"):
        require_count(count, "n", 2)
