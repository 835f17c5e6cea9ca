"""One noisy step of a population, and the two loops that repeat it.

Read euler_maruyama first. replicates.pxi follows independent runs, particles.pxi a cloud that is
weighed against counts, and stepper.pxi tells both what the time is.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from ecolab._kernels.elementary cimport larger, vector_exp, vector_log
from ecolab._kernels.lanes cimport LANES, Rates, Read, Write
from ecolab._kernels.random.normals cimport NORMALS_PER_BLOCK, Stream, fill_normals, seed_stream
from ecolab._kernels.space.grids cimport aligned_zeros, fill, total
from ecolab._kernels.space.quads cimport transpose

import numpy as np

from ecolab._parallel import check_cancelled

# One state's constants, with the step's length folded in. See ecolab/stochastic/_step_schedule.py.
cdef struct StepRule:
    double dt
    double environmental, shared, demographic
    double drift_per_head, drift_constant
    double removal
    double keep, slack, smallest
    double low, high

# Each kind gets its own copy of a loop, so that none pays for another's square root or exp.
cdef enum Kind:
    ENVIRONMENTAL  # Environmental noise alone.
    MIXED  # Also demographic noise, or an environment that the states share.
    MAP


cdef inline double euler_maruyama(
    StepRule rule, Kind kind, double N, double rate, double z, double common_z, double* cut
) noexcept nogil:
    # N' = N + F(N) dt + σ N √dt Z. The bracket is zero unless the noise is Stratonovich's.
    cdef double drift = rule.dt * rate + (rule.drift_per_head * N + rule.drift_constant)
    cdef double kick = spread(rule, kind, N) * z
    if kind == MIXED:
        kick += rule.shared * N * common_z
    # Two guards, idle unless dt is too long.
    # The drift takes at most half, and a tenth is left.
    drift = at_least(-0.5 * N - rule.removal, drift, cut)
    return at_least(rule.keep * N - rule.slack, N + kick + drift, cut)


cdef inline double spread(StepRule rule, Kind kind, double N) noexcept nogil:
    # The standard deviation of a step: σe N √dt, or √((σe² N² + σd² N) dt).
    if kind == ENVIRONMENTAL:
        return rule.environmental * N
    return sqrt(N * (rule.environmental * rule.environmental * N + rule.demographic))


cdef inline double next_size(
    StepRule rule, Kind kind, double N, double rate, double z, double common_z, double* cut
) noexcept nogil:
    if kind == MAP:
        # N' = f(N) exp(σ Z). A map's "rate" is f(N).
        N = rate * vector_exp(rule.environmental * z + rule.shared * common_z)
    else:
        N = euler_maruyama(rule, kind, N, rate, z, common_z, cut)
    return larger(rule.smallest, N)


cdef inline double at_least(double least, double value, double* cut) noexcept nogil:
    # cut becomes positive if the guard was needed.
    cut[0] = larger(least - value, cut[0])
    return larger(least, value)


include "stepper.pxi"
include "replicates.pxi"
include "particles.pxi"
