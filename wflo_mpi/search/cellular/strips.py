"""How demes divide one torus among them."""

from wflo_mpi.errors import InputError
from wflo_mpi.search.deme import DemeContext

TOPOLOGY = "two_way_ring"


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
    islands = config.islands
    if (islands.topology, islands.interval, islands.asynchronous) != (TOPOLOGY, 1, False):
        raise InputError(
            f"islands: topology is {islands.topology!r}, interval is {islands.interval} and asynchronous is "
            f"{str(islands.asynchronous).lower()}. The strips of a split torus exchange their edges in every "
            f"generation, which needs {{topology: {TOPOLOGY}, interval: 1, asynchronous: false}}"
        )
    if settings.rows // context.demes < settings.radius:
        raise InputError(
            f"demes: rows is {settings.rows}, too few for {context.demes} strips that are each at least the "
            f"radius ({settings.radius}) high. Give {context.demes * settings.radius} rows or more, or use "
            "fewer demes"
        )
