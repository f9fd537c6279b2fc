"""Wakes, energy, noise and cost. Arrays in, arrays out; nothing here knows of a search."""
