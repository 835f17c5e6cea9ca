"""The shipped models, compiled with the signature that lanes.pxd describes.

Each has a Python twin under ecolab/models/equations, whose argument order it follows. Row j of
states or params starts at j * LANES.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

from ecolab._kernels.elementary cimport larger, smaller, vector_exp, vector_log
from ecolab._kernels.lanes cimport LANES, Rates, Read, Write

import numpy as np

LANE_COUNT = LANES


cdef void exponential(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N, r = states[i], params[i]
        out[i] = r * N


cdef void logistic(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N, r, K = states[i], params[i], params[LANES + i]
        out[i] = r * N * (1 - N / K)


cdef void theta_logistic(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N = states[i]
        r, K, theta = params[i], params[LANES + i], params[2 * LANES + i]
        share = larger(fabs(N / K), 1e-300)
        out[i] = r * N * (1 - vector_exp(theta * vector_log(share)))


cdef void gompertz(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N, r, K = states[i], params[i], params[LANES + i]
        out[i] = r * N * vector_log(K / (N if N > 0 else K))


cdef void allee(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N = states[i]
        r, K, A = params[i], params[LANES + i], params[2 * LANES + i]
        out[i] = r * N * (K - N) * (N - A) / (K * A)


cdef void ricker(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N, r, K = states[i], params[i], params[LANES + i]
        out[i] = N * vector_exp(r * (1 - N / K))


cdef void beverton_holt(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N, r, K = states[i], params[i], params[LANES + i]
        shrink = vector_exp(-r)
        out[i] = N / (shrink + (1 - shrink) * N / K)


cdef void levins(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        p, c, e = states[i], params[i], params[LANES + i]
        out[i] = p * (c * (1 - p) - e)


cdef inline void prepare_copying(double* params) noexcept nogil:
    # The half of the work of D(N) that does not involve N, which a search would repeat hundreds of
    # times. D's scale goes into lam, and its bend below delta replaces mu.
    mu, sigma, delta = params[3 * LANES], params[4 * LANES], params[5 * LANES]
    span, lift = 2000 + sigma * delta, mu * sigma * delta
    params[2 * LANES] *= span / (span + lift)
    # The bend is not used where delta is zero, so there it need only be finite.
    params[3 * LANES] = (span - 1000 * mu - lift) / (span * (fabs(delta) + 1e-100))


cdef void prepared_copying(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N = states[i]
        phi, beta, leaving = params[i], params[LANES + i], params[2 * LANES + i]
        bend, sigma, delta = params[3 * LANES + i], params[4 * LANES + i], params[5 * LANES + i]
        gap = larger(N, 0) - delta
        below = smaller(gap, 0)
        out[i] = N * (phi - beta * N) - leaving * (
            (1000 - sigma * below * (2 + bend * below)) / (1000 + sigma * fabs(gap))
        )


cdef void social_copying(Read states, Read params, Write out, int used) noexcept nogil:
    cdef double[6 * LANES] prepared
    cdef int i
    memcpy(prepared, params, sizeof(prepared))
    for i in range(used):
        prepare_copying(&prepared[i])
    prepared_copying(states, prepared, out, used)


cdef void crowding_dispersal(Read states, Read params, Write out, int used) noexcept nogil:
    # Social copying with 1 - D(N) in place of D(N).
    cdef int i
    social_copying(states, params, out, used)
    for i in range(used):
        N = states[i]
        phi, beta, lam = params[i], params[LANES + i], params[2 * LANES + i]
        out[i] = 2 * N * (phi - beta * N) - lam - out[i]


cdef void constant_dispersal(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N = states[i]
        alpha, beta, nu = params[i], params[LANES + i], params[2 * LANES + i]
        out[i] = N * (alpha - beta * N) - nu


cdef void predator_prey(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        G, E = states[i], states[LANES + i]
        r, K, alpha = params[i], params[LANES + i], params[2 * LANES + i]
        s, C, beta = params[3 * LANES + i], params[4 * LANES + i], params[5 * LANES + i]
        out[i] = G * (r * (1 - G / K) - alpha * E)
        out[LANES + i] = E * (s * (1 - E / C) + beta * G)


cdef void lotka_volterra(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N, P = states[i], states[LANES + i]
        alpha, beta = params[i], params[LANES + i]
        gamma, delta = params[2 * LANES + i], params[3 * LANES + i]
        out[i] = N * (alpha - beta * P)
        out[LANES + i] = P * (delta * N - gamma)


cdef void competition(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N, M = states[i], states[LANES + i]
        r, K, alpha = params[i], params[LANES + i], params[2 * LANES + i]
        s, C, beta = params[3 * LANES + i], params[4 * LANES + i], params[5 * LANES + i]
        out[i] = r * N * (1 - (N + alpha * M) / K)
        out[LANES + i] = s * M * (1 - (M + beta * N) / C)


cdef void grazing(Read states, Read params, Write out, int used) noexcept nogil:
    cdef int i
    for i in range(used):
        N = states[i]
        r, alpha = params[i], params[LANES + i]
        a, B = params[2 * LANES + i], params[3 * LANES + i]
        visible = a * N * N
        out[i] = N * (r - alpha * N) - B * visible / (1 + visible)


ADDRESSES = {
    "allee": <size_t>allee,
    "beverton_holt": <size_t>beverton_holt,
    "competition": <size_t>competition,
    "constant_dispersal": <size_t>constant_dispersal,
    "crowding_dispersal": <size_t>crowding_dispersal,
    "exponential": <size_t>exponential,
    "gompertz": <size_t>gompertz,
    "grazing": <size_t>grazing,
    "levins": <size_t>levins,
    "logistic": <size_t>logistic,
    "lotka_volterra": <size_t>lotka_volterra,
    "predator_prey": <size_t>predator_prey,
    "ricker": <size_t>ricker,
    "social_copying": <size_t>social_copying,
    "theta_logistic": <size_t>theta_logistic,
}
# A solver may use these in place of a model whose parameters are constant.
PREPARED = {<size_t>social_copying: (<size_t>prepare_copying, <size_t>prepared_copying)}


def evaluate(size_t rates, Py_ssize_t n_states, const double[:, :] points):
    """Return any model's rates at each column of points: its states, and then its parameters."""
    cdef Py_ssize_t n_rows = points.shape[0], count = points.shape[1], done = 0, width, j, i
    result = np.empty((n_states, count))
    cdef double[:, ::1] out = result, batch = np.empty((n_rows + n_states, LANES))
    cdef int used
    with nogil:
        while done < count:
            # Spare lanes repeat the last column, so the model meets no values but the caller's.
            width = min(count - done, <Py_ssize_t>LANES)
            used = <int>(width + 3) & ~3
            for j in range(n_rows):
                for i in range(used):
                    batch[j, i] = points[j, done + min(i, width - 1)]
            (<Rates>rates)(&batch[0, 0], &batch[n_states, 0], &batch[n_rows, 0], used)
            for j in range(n_states):
                for i in range(width):
                    out[j, done + i] = batch[n_rows + j, i]
            done += LANES
    return result
