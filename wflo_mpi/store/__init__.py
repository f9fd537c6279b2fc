"""What a run keeps: its folder, its result files and the HDF5 checkpoint."""
