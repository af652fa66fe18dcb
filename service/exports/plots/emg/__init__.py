"""The plots of the EMG analyses, a module for each."""
