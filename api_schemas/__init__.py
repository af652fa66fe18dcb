"""Requests and results of the HTTP API: one module per family, and the common ones."""
