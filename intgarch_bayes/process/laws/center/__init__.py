"""Symmetric laws with variance 1."""
