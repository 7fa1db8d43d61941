"""One HTML page on the risk of a fit or a portfolio, for a reader who has no manual."""
