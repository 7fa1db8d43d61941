"""Simulated futures and their risk."""
