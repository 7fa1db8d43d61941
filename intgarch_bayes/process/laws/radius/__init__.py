"""Positive laws, whose first parameter is their mean k."""
