"""The plots of the intracellular action potential analyses."""
