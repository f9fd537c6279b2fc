"""A module for each source paper, whose `section()` measures our figures and gives its part of the page."""
