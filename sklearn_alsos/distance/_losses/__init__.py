"""How distances are compared with the data."""

from .base import Criterion, Loss
from .rank_penalty import RankPenalty
from .sstress import SStress
from .stress import Stress

__all__ = ["LOSSES", "Criterion", "Loss", "RankPenalty", "SStress", "Stress"]

LOSSES: dict[str, type[Loss]] = {"sstress": SStress, "stress": Stress}
