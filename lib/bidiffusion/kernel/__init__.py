"""The compiled loops. They know cell sizes and face fluxes, and nothing of the schemes that made them."""
