"""Requests and results of the comparison of groups."""

from api_schemas.groups.compare import GroupsCompareRequest, GroupsCompareResult

__all__ = ["GroupsCompareRequest", "GroupsCompareResult"]
