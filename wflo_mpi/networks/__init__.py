"""Collection networks: `router` designs one for a layout, and `term` keeps one up while a layout changes."""
