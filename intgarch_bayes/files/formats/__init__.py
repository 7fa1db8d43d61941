"""From the bytes of a file, in any format, to its tables of cells."""
