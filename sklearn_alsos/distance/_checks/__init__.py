"""Errors for data that cannot be fitted, and warnings for fits not to be trusted."""
