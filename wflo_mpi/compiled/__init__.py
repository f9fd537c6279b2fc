"""What every compiled kernel builds on: the decorator, its cache, structs and random numbers."""
