"""How models and tables are shown, as text and in notebooks."""
