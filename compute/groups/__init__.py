"""Differences between groups of subjects, paired where the subjects allow it."""

from compute.groups.difference import Difference, compare_groups

__all__ = ["Difference", "compare_groups"]
