"""Draws from a specification's posterior: through one cached kernel, or ``pm.sample``."""
