"""The numerics and figures of the notebooks that go past the paper. They use the library as any user would."""
