"""The mesh, the schemes of the paper, and the balance that they give."""
