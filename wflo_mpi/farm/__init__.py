"""Plain immutable data that describes a wind farm, in metres, m/s, kW and degrees."""
