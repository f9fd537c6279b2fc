"""A relaxation's steps shrink where, and only where, a turbine's slope changes fast."""

import numpy as np
import pytest

from wflo_mpi.search.memetic import stiffness


def square(matrix):
    xx, xy, yy = matrix
    return np.array([[xx, xy], [xy, yy]])


def noted_in_a_trough(curvature, across):
    """The notes of a turbine that swings across a trough by 10 m."""
    notes = np.zeros(len(stiffness.NOTES))
    for swing in range(30):
        stiffness.note_slope(notes, *(curvature * 5.0 * (-1) ** swing * across))
        notes[stiffness.LAST_STEP] = 100.0
    return notes


def test_a_turbine_that_has_not_moved_takes_the_whole_pace():
    notes = np.zeros(len(stiffness.NOTES))
    stiffness.note_slope(notes, 3.0, -4.0)
    assert square(stiffness.mobility(notes, 50.0, 1.0)) == pytest.approx(np.eye(2))


@pytest.mark.parametrize("angle", [0.0, 0.6, np.pi / 2, 2.5])
@pytest.mark.parametrize("curvature", [1.0, 1e3])
def test_a_step_never_overshoots_a_trough_and_is_whole_along_it(angle, curvature):
    across, along = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
    pace = 5.0
    freedom = square(stiffness.mobility(noted_in_a_trough(curvature, across), pace, 0.1))
    assert freedom @ along == pytest.approx(along, abs=1e-4)
    assert 0.7 < pace * curvature * (across @ freedom @ across) < 1.0  # 1 would reach the bottom


def test_the_root_of_a_matrix_squares_to_it():
    for factor in np.random.default_rng(1).normal(size=(20, 2, 2)):
        matrix = factor @ factor.T
        root = stiffness.matrix_root((matrix[0, 0], matrix[0, 1], matrix[1, 1]))
        assert square(root) @ square(root) == pytest.approx(matrix)
        assert stiffness.times(root, 1.0, 2.0) == pytest.approx(square(root) @ [1.0, 2.0])
