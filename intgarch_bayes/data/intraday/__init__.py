"""From ticks, quotes and intraday bars to daily bars."""
