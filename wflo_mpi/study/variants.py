"""What a study adds to a variant's config, and asks of it."""

import logging

from wflo_mpi.config.messages import validated
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.run import StopSettings
from wflo_mpi.errors import InputError
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.search.algorithms import check_entries
from wflo_mpi.search.deme import Deme
from wflo_mpi.search.population import work_done
from wflo_mpi.study.plan import Variant, with_islands
from wflo_mpi.study.settings import ScalingSettings, StudySettings

log = logging.getLogger("wflo_mpi")
ONE_POPULATION = "one population"


def checked(config: Config, settings: StudySettings, where: str) -> Config:
    """The config with its deme count fixed, so that no result depends on how the study is launched."""
    if settings.scaling is not None:
        config = with_islands(config, demes=config.islands.demes or max(settings.scaling.ranks))
        _check_scalable(config, settings.scaling, where)
    elif config.islands.demes is None:
        config = with_islands(config, demes=1)
    check_entries(config)
    return config


def with_fitting_interval(variant: Variant, archipelago: Archipelago) -> Config:
    """Runs that end before any migrant arrives would show no difference between ways to migrate."""
    config, migration = variant.config, archipelago.migration
    varied = [key for key in variant.keys if key.startswith("islands.")]
    if varied and archipelago.demes == 1 and "islands.demes" not in varied:
        raise InputError(f"{varied[0]} has no effect on one deme; give islands.demes under `set`")
    if not migration.is_on or migration.interval == 1:
        return config
    first = migration.interval + migration.delay
    generations = _generations(archipelago.islands[0].deme, config.stop, 2 * first)
    if variant.has_own_interval:
        if generations < first:
            raise InputError(
                f"islands.interval is {migration.interval}, so the first migrants arrive in generation "
                f"{first}, and a run ends after {generations}. Shorten it, or raise `stop`; for no "
                "migration, set islands.topology to none"
            )
        return config
    if generations >= 2 * first:
        return config
    interval = max(generations // 4, config.islands.delay or 1)
    log.info("%s: a run has %d generations, so islands.interval is %d", variant.name, generations, interval)
    return with_islands(config, interval=interval)


def _generations(deme: Deme, stop: StopSettings, enough: int) -> int:
    """How many a run has, up to `enough`. Only the deme can tell what one costs, so it takes some."""
    most, population = enough if stop.generations is None else min(stop.generations, enough), deme.population
    if stop.evaluations or stop.work:
        deme.initialize()
        for generation in range(1, most + 1):
            deme.advance(1)
            if population.generation < generation:
                return most if deme.converged() else population.generation
            evaluations = (population.evaluations + population.moves) / population.evaluation_limit
            if max(evaluations, work_done(population) / population.work_limit) < generation / most / 2:
                break
    return most


def _check_scalable(config: Config, scaling: ScalingSettings, where: str) -> None:
    demes, most = config.islands.demes or 1, max(scaling.ranks)
    if demes < most or ("weak" in scaling.modes and demes % most):
        wanted = f"a multiple of {most}" if "weak" in scaling.modes else f"at least {most}"
        raise InputError(f"{where}: islands.demes is {demes}; scaling up to {most} ranks needs {wanted}")
    if "weak" in scaling.modes and config.islands.edges is not None:
        raise InputError(
            f"{where}: islands.edges fixes the demes, and weak scaling changes them; name a topology"
        )
    if config.stop.seconds is not None:
        raise InputError(
            f"{where}: stop.seconds is {config.stop.seconds:g}; scaling times a fixed amount of work, "
            "so set stop to {generations: N}, {evaluations: N} or {work: N}"
        )


def undivided(config: Config, where: str) -> Config:
    """One deme with the first deme's settings, and the members and elite of all."""
    data, count = config.model_dump(mode="json"), config.islands.demes or 1
    dealt = [data["demes"][index % len(data["demes"])] for index in range(count)]
    if sizeless := [deme["algorithm"] for deme in dealt if "size" not in deme]:
        raise InputError(
            f"{where}: one_population needs demes that have a size, and algorithm {sizeless[0]} has none; "
            "name a variant with islands.demes: 1 instead"
        )
    totals = {key: sum(deme.get(key, 0) for deme in dealt) for key in ("size", "elitism") if key in dealt[0]}
    whole = {"demes": [dealt[0] | totals], "islands": {"demes": 1, "interval": config.islands.interval}}
    return validated(Config, data | whole, f"{where}, variant {ONE_POPULATION}")
