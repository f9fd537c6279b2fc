"""The tuned numbers of the default search. A temperature is a share of the cost scale."""

from typing import Annotated

from pydantic import Field

from wflo_mpi.config.schema.base import Section

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Odds = Annotated[float, Field(ge=0)]


class Tuning(Section):
    first_round: float = Field(1500.0, ge=10)
    """The work of the first round."""
    round_growth: tuple[Annotated[float, Field(gt=1)], Annotated[float, Field(gt=1)]] = (2.0, 8.0)
    """How many times longer each round is than the last: without a budget, and with one."""
    longest_round: Positive = 2.0
    """Times the cube of the turbine count. A small farm gains more from many rounds than from long ones."""
    lattice_share: Share = 0.3
    """Of a round, for regular rows."""
    lattices_per_turbine: Positive = 25.0
    """At most so many are tried in a round, where the search can descend."""
    trial_work: Positive = 60.0
    """For each of the descent and the annealing by which a round chooses between the two."""
    opening_work: Positive = 300.0
    """Of the descent that settles the best rows. No annealing of a hop is shorter."""
    opening_temperature: Positive = 0.12
    """At which the best rows are annealed, in a round that does not descend."""
    annealing_share: Share = 0.1
    """Of such a round, for a hop's first stage."""
    own_share: Share = 0.5
    """Of a round: its first part, in which hops start from its own best layout and not from that of all."""
    patch_share: Share = 0.1
    """Of a round, for patches."""

    fitted_rows: bool = True
    """Whether rows are fitted to the site's sides, where the rose is continuous."""
    random_share: float = Field(0.55, gt=0, lt=1)
    """Of a round's rows: those that are drawn at random, before the best are refined."""
    learning_share: float = Field(0.12, gt=0, le=1)
    """By this share of them, most take their density and their edges from one of the best."""
    best_edge_chance: Share = 0.5
    """That such rows then take the boundary row of the very best."""
    symmetric_chance: Share = 0.1
    """That random rows are staggered or rectangular."""
    reseed_parents: int = Field(6, ge=1, le=16)
    """A reseeding starts from one of the best so many."""
    reseed_spread: Positive = 1.0
    """Scales how far it strays from them."""

    reseed: Odds = 3.0
    """The odds of a hop to new rows, near the round's best."""
    transfer: Odds = 3.0
    """The odds that one row gives a turbine to another."""
    crossover: Odds = 1.0
    """The odds of a crossover with a member."""
    relocate: Odds = 2.0
    """The odds that the least useful turbine moves."""
    grow: Odds = 1.0
    """The odds of one more turbine, with a free count."""
    tries: tuple[Positive, Positive] = (2.0, 24.0)
    """The range of the reseedings or transfers of which the best goes on."""

    stage_work: float = Field(20.0, ge=10)
    """The work of a hop's first stage."""
    stage_growth: int = Field(3, ge=2)
    """Each stage takes so many times the work of the last, and one hop in so many goes on to it."""
    violation_weight: Positive = 10.0
    """Breaking a limit by its own size costs so many cost scales for each turbine, or the whole cost."""
    descent_stages: int = Field(2, ge=0)
    """So many first stages only descend."""
    descent_share: Share = 0.5
    """Of each later stage, for a descent before the annealing."""
    row_descent_share: Share = 0.05
    """With `layout.rows`, the least share of any stage for a descent. Nothing else moves whole rows."""
    dearest_gradient: float = Field(4.0, ge=0)
    """The search descends only where a gradient takes at most this work."""
    temperatures: tuple[Positive, Positive] = (0.04, 0.25)
    """The range from which an annealing starts."""
    first_step: Positive = 0.4
    """In diameters: the shortest step of a turbine when an annealing starts."""
    cooling: float = Field(4.0, ge=1)
    """By this factor the temperature falls before the quench."""
    quench: float = Field(0.15, gt=0, lt=1)
    """The share of an annealing in which it cools 600-fold further, and then only descends."""
    penalty_rise: Positive = 7.0
    """The logarithm of the most by which a limit's penalty rises before the quench."""

    step_size: Positive = 0.32
    """Of a descent, in squared diameters over the cost scale."""
    brisk_steps: Positive = 35.0
    """A descent with more steps than this takes shorter ones."""
    last_step_size: Positive = 0.16
    """The share of the step size that is left at the end."""
    momentum: tuple[Share, Share] = (0.94, 0.5)
    """The share of its speed that a turbine keeps, at first and at last."""
    look_ahead: float = Field(1.7, ge=0)
    """0 is plain momentum, and 1 is Nesterov's. More damps the swinging across a row."""
    stiffness: float = Field(1.2, ge=0)
    """How much stiff turbines shorten their steps. At 1, the stiffest take Newton's."""
    cold_steps: int = Field(10, ge=0)
    """So short a descent has no time to cool again, and gets no heat."""
    heat_per_step: float = Field(0.01, ge=0)
    """A descent's temperature grows by this for each further step, up to the hottest of `temperatures`."""

    patch_turbines: tuple[Positive, Positive] = (5.0, 14.0)
    """The range of the turbines in a patch."""
    patch_moves: Positive = 250.0
    """For each of those."""
    patch_temperatures: tuple[Positive, Positive] = (0.05, 0.2)
    """The range from which a patch's annealing starts."""
    merges: int = Field(8, ge=0)
    """The discs that are tried in merging two layouts."""
