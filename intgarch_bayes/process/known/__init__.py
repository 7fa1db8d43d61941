"""What is known of a day before it begins. Each kind of it is one file, listed in ``register``."""
