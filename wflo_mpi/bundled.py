"""Where the configs and job scripts that ship with the package are."""

from pathlib import Path


def bundled_folder(name: str) -> Path:
    """`configs` or `jobs`: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name
