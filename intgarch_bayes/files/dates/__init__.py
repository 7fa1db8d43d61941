"""Dates and times of day, however a cell spells them."""
