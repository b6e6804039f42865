"""Reports: what an estimator puts in one, and how that is printed."""

from .screen import Quantity, Ranking, Screen
from .summary import Summary, history_table

__all__ = ["Quantity", "Ranking", "Screen", "Summary", "history_table"]
