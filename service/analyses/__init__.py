"""A package for each family: request -> `compute` -> result, with findings, tables and a plot."""
