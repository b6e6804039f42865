"""Warnings about a fit: collapsed scalings, overfitting and confounded columns."""
