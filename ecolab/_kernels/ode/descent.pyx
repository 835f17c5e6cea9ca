"""Damped Newton steps within bounds, for Levenberg-Marquardt and for Fisher scoring.

These are thousands of tiny linear systems, on which LAPACK spends longer in its calls than in
arithmetic.
"""

from libc.math cimport INFINITY, isfinite

import numpy as np


def damped_steps(
    const double[:, :, :] hessians, const double[:, :] gradients, const double[:, :] scales,
    const double[:, :, :] limits, const double[:, :] dampings,
):
    """Solve (H + damping / scale^2) step = -gradient, for each start and each of its dampings.

    The first axis runs over the starts. A parameter whose scale is 0 stays where it is. limits
    holds the lowest steps allowed, and then the highest. The first parameter to meet one joins the
    active set: it is held there, its step is given as infinite, and the others are solved again.
    """
    cdef Py_ssize_t size = gradients.shape[1], start, trial, p, q, first
    steps = np.zeros((dampings.shape[0], dampings.shape[1], size))
    cdef double[:, :, ::1] out = steps
    cdef double[:, ::1] system = np.empty((size, size + 1))
    cdef double* step
    cdef double share, least
    with nogil:
        for start in range(out.shape[0]):
            for trial in range(out.shape[1]):
                step = &out[start, trial, 0]
                while True:
                    for p in range(size):
                        if isfinite(step[p]):
                            for q in range(size):
                                system[p, q] = (
                                    hessians[start, p, q] * scales[start, p] * scales[start, q]
                                )
                            system[p, p] += dampings[start, trial]
                            system[p, size] = -gradients[start, p] * scales[start, p]
                        else:
                            for q in range(size):
                                system[p, q] = p == q
                            system[p, size] = limits[start, step[p] > 0, p] / scales[start, p]
                    eliminate(system)
                    first, least = -1, 1
                    for p in range(size):
                        if isfinite(step[p]):
                            step[p] = system[p, size] * scales[start, p]
                            share = limits[start, step[p] > 0, p] / step[p]
                            if step[p] and share < least:
                                first, least = p, share
                    if first < 0:
                        break
                    step[first] *= INFINITY
    return steps


cdef void eliminate(double[:, ::1] system) noexcept nogil:
    # Gaussian elimination, which replaces the last column, the right-hand side, by the solution.
    # The rows come from a positive definite matrix or from the identity, so they need no pivoting.
    cdef Py_ssize_t size = system.shape[0], pivot, row, column
    cdef double factor
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(pivot + 1, size + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            system[row, size] -= system[row, column] * system[column, size]
        system[row, size] /= system[row, row]
