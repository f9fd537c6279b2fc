"""Scores a layout that is given as a bit for each cell of a grid."""

from wflo_mpi.arrays import Floats, Ints, Words
from wflo_mpi.compiled.bits import count_ones, list_for, list_ones
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.geometry.cells import Cells
from wflo_mpi.measures.fitness import POWER
from wflo_mpi.physics.surrogate.on_bits import BitPower, bit_power, load_bits
from wflo_mpi.problem.scorer import Scorer, load
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.genomes.grid import stand_on
from wflo_mpi.search.population import copy


class ByLayout(Struct):
    scorer: Scorer
    cells: Cells
    taken: Ints


class ByTable(Struct):
    scorer: Scorer
    power: BitPower


@kernel
def _score_by_layout(way: ByLayout, bits: Words, score: Floats) -> None:
    count = 0
    for word in range(len(bits)):
        count = list_ones(bits[word], word, way.taken, count)
    stand_on(way.cells, way.taken[:count], way.scorer.layout)
    load(way.scorer)
    copy(way.scorer.score, score)


@kernel
def _score_by_table(way: ByTable, bits: Words, score: Floats) -> None:
    scorer = way.scorer
    scorer.quantities[POWER] = load_bits(way.power, bits)
    scorer.fitness(count_ones(bits), scorer.quantities, score)


def bit_scorer(encoding: Encoding, cells: Cells) -> Method:
    """Demes share it, as they do the encoding's own scorer: its tables can be large."""
    if "bit_scorer" not in vars(encoding):
        vars(encoding)["bit_scorer"] = _quickest(encoding.space.scorer, cells)
    return vars(encoding)["bit_scorer"]


def _quickest(scorer: Scorer, cells: Cells) -> Method:
    """Where only the power counts, and a table of cells gives it, no positions are needed."""
    if len(scorer.terms) == 1 and (power := bit_power(scorer.terms[0])):
        return Method(_score_by_table, ByTable(scorer=scorer, power=power))
    taken = list_for(len(scorer.layout.x))
    return Method(_score_by_layout, ByLayout(scorer=scorer, cells=cells, taken=taken))
