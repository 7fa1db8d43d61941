"""The stochastic process: its description, recursion, moments and simulation."""
