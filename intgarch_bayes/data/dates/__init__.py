"""Dates: finding a table's, the length of its bars, holidays, and the days to come."""
