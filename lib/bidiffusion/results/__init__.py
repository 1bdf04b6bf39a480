"""What a run leaves: the solution, its ledger, values between grid points, and plots."""
