import sys

from wflo_mpi.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
