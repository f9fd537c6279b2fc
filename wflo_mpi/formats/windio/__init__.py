"""windIO plant files (IEA Wind Task 37 and 55): read as config mappings, and written from a farm."""
