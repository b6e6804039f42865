"""Generators of data with known truth. Each returns a ``sklearn.utils.Bunch``."""

__all__ = []
