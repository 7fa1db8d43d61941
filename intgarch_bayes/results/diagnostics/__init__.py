"""A fit set against its data."""
