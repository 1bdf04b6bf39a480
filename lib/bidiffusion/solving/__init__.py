"""`solve`: check the request, make a plan, and run it."""
