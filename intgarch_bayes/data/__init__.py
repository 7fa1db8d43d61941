"""Prices in: tables, files and intraday data."""
