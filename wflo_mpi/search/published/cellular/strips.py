"""How demes divide one torus among them."""

from wflo_mpi.errors import InputError
from wflo_mpi.search.deme import DemeContext

EXCHANGE = {"topology": "two_way_ring", "interval": 1, "delay": 0, "asynchronous": False, "edges": None}


def own_rows(context: DemeContext) -> range:
    """The rows of the torus that this deme holds."""
    rows, index, demes = context.settings.rows, context.index, context.demes
    if not context.settings.split or demes == 1:
        return range(rows)
    _check_split(context)
    return range(index * rows // demes, (index + 1) * rows // demes)


def _check_split(context: DemeContext) -> None:
    settings, config = context.settings, context.encoding.problem.config
    if any(other != settings for other in config.demes):
        raise InputError(
            "demes: split is true, so all demes share one torus, but their settings differ. "
            "Give one entry, or set split to false"
        )
    for key, needed in EXCHANGE.items():
        if (given := getattr(config.islands, key)) not in (needed, None):
            raise InputError(
                f"islands.{key} is {given!r}. The strips of a split torus exchange their edges in every "
                "generation, which needs islands: {topology: two_way_ring, interval: 1}"
            )
    if settings.rows // context.demes < settings.radius:
        raise InputError(
            f"demes: rows is {settings.rows}, too few for {context.demes} strips that are each at least the "
            f"radius ({settings.radius}) high. Give {context.demes * settings.radius} rows or more, or use "
            "fewer demes"
        )
