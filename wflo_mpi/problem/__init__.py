"""Objectives and constraints over a farm: all that a search may know."""
