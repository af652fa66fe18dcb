"""Ventricular cell models: each plain, and beside it tuned for tissue."""

from compute.cardiac.cells.models import MODELS, CellName
from compute.cardiac.cells.pacing import PacedCell, Pacing, check_pacing, pace_cell

__all__ = ["MODELS", "CellName", "PacedCell", "Pacing", "check_pacing", "pace_cell"]
