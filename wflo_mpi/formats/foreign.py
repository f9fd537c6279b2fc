from wflo_mpi.formats.text import TABLES, naming_formats

__all__ = ["TABLES", "naming_formats"]
