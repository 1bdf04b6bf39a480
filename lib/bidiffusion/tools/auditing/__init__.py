"""`audit`: what a user's own step function conserves, found by calling it. It uses nothing else from the library."""
