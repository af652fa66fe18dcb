"""The plots of the electrode analyses, a module for each."""
