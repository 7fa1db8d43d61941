"""Maximum likelihood: two-stage and joint estimates, and their standard errors."""
