"""Requests and results of the intracellular action potential analyses, a module for each."""

from api_schemas.iap.fit import IapFitRequest, IapFitResult
from api_schemas.iap.sfap import SfapRequest, SfapResult

__all__ = ["IapFitRequest", "IapFitResult", "SfapRequest", "SfapResult"]
