"""Where turbines may stand: the exact verdict, and the compiled ground of a search."""
