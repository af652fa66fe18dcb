"""Requests and results of the HTTP API: a package for each family, and the parts they share."""
