"""The keys of a config, a module for each group. Descriptions feed the JSON Schema and the manual."""
