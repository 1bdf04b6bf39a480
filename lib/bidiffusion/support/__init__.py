"""Checks of input, the reading of users' functions, and progress. Nothing here knows of diffusion."""
