"""Checking prices, listing the suspect ones, and repairing them."""
