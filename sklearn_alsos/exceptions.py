"""Warnings. Reaching ``max_iter`` raises scikit-learn's ``ConvergenceWarning``."""

__all__ = ["DataWarning", "DegeneracyWarning"]


class DataWarning(UserWarning):
    """The data do not seem to suit the settings."""


class DegeneracyWarning(UserWarning):
    """The solution fits for a trivial reason, or the data do not determine it."""
