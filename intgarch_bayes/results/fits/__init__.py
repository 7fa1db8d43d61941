"""The kinds of fit, what they say of the fitted days, and their files."""
