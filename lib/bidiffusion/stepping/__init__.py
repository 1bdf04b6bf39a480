"""The methods that take a balance through time, and the limit on an explicit step."""
