"""The physics, with no grid: layers, couplings, ends and tables."""
