"""The descent on linear problems, whose bounded minima SciPy finds exactly."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from ecolab.inference.fitting import _least_squares
from ecolab.inference.fitting._problem import Problem


def problem_of(predict, n_counts, size, low, high):
    """Make a problem whose predictions are any function's, in place of an equation's."""

    class Given(Problem):
        free, box = list(range(size)), np.array([[low] * size, [high] * size], dtype=float)
        series, magnitudes = np.zeros(n_counts, dtype=np.intp), np.ones(n_counts)
        model = SimpleNamespace(parameters=free)

        def predictions(self, points, tolerance):
            return predict(points)

    return Given(None, None, {}, {})


def descend(design, starts, targets, low=-1.0, high=1.0):
    problem = problem_of(lambda p: (p[..., None, :] * design).sum(-1), *design.shape, low, high)
    return _least_squares.descend(
        problem, starts, targets=targets, tolerance=1e-12, negligible=1e-13
    )


@given(st.integers(0, 999), st.integers(1, 7), st.integers(1, 5), st.sampled_from([-1.0, 0.1]))
def test_bounded_minima_are_scipys(seed, size, n_starts, low):
    rng = np.random.default_rng(seed)
    design, targets = rng.normal(size=(13, size)), rng.normal(0, 3, (n_starts, 13))
    found = descend(design, rng.uniform(low, 1, (n_starts, size)), targets, low)
    expected = [lsq_linear(design, row, (low, 1), method="bvls").x for row in targets]
    np.testing.assert_allclose(found.points, expected, atol=1e-6)
    assert found.converged.all()


def test_one_count_and_one_parameter():
    found = descend(np.array([[4.0]]), np.array([[0.9]]), np.array([[1.0]]))
    assert found.points.item() == pytest.approx(0.25)


def test_no_starts_give_no_points():
    assert descend(np.ones((3, 2)), np.empty((0, 2)), np.empty((0, 3))).points.shape == (0, 2)


def test_strided_read_only_input_is_left_alone_and_a_bad_start_spoils_no_other():
    rng = np.random.default_rng(1)
    design, starts, targets = rng.normal(size=(7, 3)), rng.random((5, 6)), rng.random((5, 14))
    starts[1, 0], targets[2, 0] = np.nan, np.inf
    starts, targets = starts[::-1, ::2], targets[::-1, ::2]
    starts.flags.writeable = targets.flags.writeable = False
    found = descend(design, starts, targets)
    sound = [0, 1, 4]
    assert np.flatnonzero(found.converged).tolist() == sound
    assert np.isinf(found.costs[[2, 3]]).all()
    alone = descend(design, starts[sound], targets[sound])
    np.testing.assert_array_equal(found.points[sound], alone.points)


def test_slopes_use_the_side_that_can_be_solved():
    def predict(points):
        return np.where(points > 2, np.nan, points**2)

    points = np.array([[1.5], [2.0]])
    problem = problem_of(predict, 1, 1, 0, 4)
    slopes = _least_squares.sensitivities(problem, points, predict(points), 1e-6)
    # The unit of a parameter that may be zero is its range.
    np.testing.assert_allclose(slopes.ravel(), 2 * points.ravel() * 4, rtol=1e-6)
