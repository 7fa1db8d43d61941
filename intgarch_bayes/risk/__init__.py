"""From past days to risk: a ``pool`` is resampled into ``paths``, which ``measures`` sum up."""
