import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from calibration.estimates.nearest import is_valid, nearest_correlation


def alternating_projections(matrix):
    """Higham (2002), Algorithm 3.3."""
    current, correction = matrix, 0
    for _ in range(400):
        values, vectors = np.linalg.eigh(current - correction)
        projected = (vectors * values.clip(min=0)) @ vectors.T
        correction = projected - (current - correction)
        current = projected.copy()
        np.fill_diagonal(current, 1)
    return current


def test_highams_three_by_three_matrix():
    matrix = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
    nearest, smallest = nearest_correlation(matrix)
    assert_allclose(nearest[np.triu_indices(3, 1)], [0.7607, 0.1573, 0.7607], atol=5e-5)
    assert_allclose(np.linalg.norm(nearest - matrix), 0.5278, atol=5e-5)
    assert_allclose(smallest, 1 - np.sqrt(2))


def test_highams_tridiagonal_matrix():
    nearest, _ = nearest_correlation(2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1))
    assert_allclose(
        nearest[np.triu_indices(4, 1)], [-0.8084, 0.1916, 0.1068, -0.6562, 0.1916, -0.8084], atol=5e-5
    )


@settings(max_examples=15)
@given(st.integers(3, 15), st.integers(0, 10**6))
def test_the_repair_is_valid_and_agrees_with_alternating_projections(size, seed):
    upper = np.triu(np.random.default_rng(seed).uniform(-1, 1, (size, size)), 1)
    matrix = upper + upper.T + np.eye(size)
    nearest, _ = nearest_correlation(matrix)
    assert is_valid(nearest)
    assert_array_equal(nearest, nearest.T)
    assert_array_equal(np.diag(nearest), 1)
    assert_allclose(nearest, alternating_projections(matrix), atol=1e-6)


def test_a_singular_matrix_is_valid_and_an_inconsistent_one_is_not():
    assert is_valid(np.ones((3, 3)))
    assert not is_valid(np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]))
