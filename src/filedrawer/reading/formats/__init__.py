"""From bytes to cells: one module for each format of file."""
