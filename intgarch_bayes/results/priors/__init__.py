"""Priors learned from fits, and what a fit says about its priors."""
