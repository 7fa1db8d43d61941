"""What the command and the report say of a fit or a portfolio, worked out once."""
