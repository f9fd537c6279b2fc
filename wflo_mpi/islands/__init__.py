"""Many demes as one search: topologies, migration, the run loop and MPI."""
