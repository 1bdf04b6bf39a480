"""`exact`: linear problems solved without a grid. Nothing here is shared with the schemes, which it serves to check."""
