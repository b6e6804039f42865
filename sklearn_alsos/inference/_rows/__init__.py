"""The bootstrap of the estimators for tables."""
