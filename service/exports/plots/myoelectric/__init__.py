"""The plots of the myoelectric analyses, a module for each."""
