"""Fits, and what an analyst asks of them: forecasts, bands, checks and files."""
