"""One module per family, each turning a request into calls on `compute` and a result."""
