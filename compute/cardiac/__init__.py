"""Cardiac action potentials: measuring them, and simulating cells and tissue."""
