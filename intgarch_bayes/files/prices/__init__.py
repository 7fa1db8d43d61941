"""From a table of cells to a table of prices."""
