"""The paper's runs, its figures, and the verdict on its numbers. The notebooks use this; it is not public."""
