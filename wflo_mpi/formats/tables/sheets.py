from wflo_mpi.formats.tables.cells import line_of

__all__ = ["line_of"]
