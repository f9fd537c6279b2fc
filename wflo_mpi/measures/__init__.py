"""The quantities that a layout is judged by. Each gives its exact value and its `Term`."""
