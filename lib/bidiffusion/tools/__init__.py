"""What stands beside `solve`: `exact`, `audit` and `sweep`."""
