"""The exact method for small grids."""
