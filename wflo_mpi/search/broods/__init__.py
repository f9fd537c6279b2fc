"""The forms in which a GA holds its members while it breeds them."""
