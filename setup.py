"""The one thing that setup.cfg cannot say: configs/ and jobs/ are installed inside the package."""

from setuptools import find_packages, setup

BUNDLED = {"wflo_mpi.configs": "configs", "wflo_mpi.jobs": "jobs"}

setup(packages=[*find_packages(include=["wflo_mpi*"]), *BUNDLED], package_dir=BUNDLED)
