"""Solve a model for many candidates at once, and measure each against the counts.

One step of one candidate is a chain in which every operation waits for the last. So LANES
candidates advance side by side, each with its own time and step size, and a lane that finishes
takes the next candidate. No lane's arithmetic depends on its neighbours.

The method is the Dormand-Prince 5(4) Runge-Kutta pair, with a relative tolerance for each state.
Read take_turn first, then attempt_step in dormand_prince.pxi and attend in candidates.pxi.
"""

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, pow, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from ecolab._kernels.elementary cimport larger, rough_inverse_fourth_root, smaller
from ecolab._kernels.lanes cimport LANES, Prepare, Rates, Read, Write, first_lane

import numpy as np

from ecolab._parallel import check_cancelled

cpdef enum Outcome:
    SOLVED
    NEGATIVE
    UNDEFINED
    STIFF
    ABANDONED

cdef enum:
    STEPS_BETWEEN_CANCELLATION_CHECKS = 8192
    STEPS_BETWEEN_REVIEWS = 48

# The absolute tolerance of a positive state, which only keeps a division from being by zero.
cdef double TINY = 1e-307

# A set of lanes has one bit for each.
cdef uint64_t[LANES] BIT = [1 << lane for lane in range(LANES)]

cdef struct Job:
    # What is asked for, which does not change.
    Rates rates
    Prepare prepare
    int n_states, n_rows, n_params
    const signed char* may_be_negative
    # A smooth model, as all the shipped ones are, has no jumps in its rates.
    bint discrete, smooth, hold
    Py_ssize_t n_candidates, n_times
    const double* candidates
    const double* times
    double span, tolerance, max_steps, first_share, longest
    signed char* outcomes
    # The driven rows of the parameters, as in ecolab/models/_forcing.py.
    Py_ssize_t n_driven, n_pieces
    const Py_ssize_t* driven
    const double* corners
    const double* levels
    const double* slopes
    bint sloping
    # Either paths is set, or the four fields after it.
    double* paths
    double* errors
    const double* observed
    bint log_scale
    double give_up_above

    # Where each lane has got to. All of this starts as zero.
    double t[LANES]
    double target[LANES]
    double step[LANES]
    double end[LANES]
    double proposal[LANES]
    # By the count of steps: when each candidate began, and when it will next be looked at.
    double began[LANES]
    double review[LANES]
    double scale[LANES]  # The sum of the initial sizes, or 1 if they are all zero.
    double error[LANES]
    double lowest[LANES]
    double squares[LANES]
    Py_ssize_t candidate[LANES]
    Py_ssize_t next_time[LANES]
    Py_ssize_t piece[LANES]
    double surface_below[LANES]
    double surface_above[LANES]
    int sliding[LANES]  # The state that is on a sliding surface.
    bint was_held[LANES]
    # These have a row of lanes for each state; k has that for each stage, and scratch twice.
    double* y
    double* trial
    double* k
    double* scratch
    double* sizes
    double* rtol
    double* atol
    bint* is_rare
    double* params
    Py_ssize_t loaded
    double steps
    uint64_t working
    # Lanes from `used` on are all idle, and are left out.
    int used, n_sliding, n_rare
    bint rates_stale


include "forcing.pxi"
include "rare.pxi"
include "discontinuities.pxi"
include "dormand_prince.pxi"
include "candidates.pxi"


cdef inline void take_turn(Job* job, int n_states, int used) noexcept nogil:
    if job.discrete:
        map_step(job, n_states * LANES, used)
    else:
        attempt_step(job, n_states * LANES, used)
    attend(job, n_states, used)


cdef void advance(Job* job) noexcept nogil:
    cdef int _
    for _ in range(STEPS_BETWEEN_CANCELLATION_CHECKS):
        if not job.working:
            return
        while not job.working >> (job.used - 4):
            job.used -= 4
        # The compiler gains from seeing a multiple of four, and a constant in the commonest case.
        if job.n_states == 1:
            take_turn(job, 1, job.used & ~3)
        else:
            take_turn(job, job.n_states, job.used & ~3)


cdef void copy_first_lane(Job* job, int lane) noexcept nogil:
    # The model sees every lane, so those with no candidate get values that it can work with.
    cdef int row
    for row in range(job.n_states):
        job.y[row * LANES + lane] = job.y[row * LANES]
    for row in range(job.n_rows):
        job.params[row * LANES + lane] = job.params[row * LANES]


cdef run(Job* job, const double[:, ::1] candidates, double tolerance, double max_steps):
    job.n_params, job.n_candidates = candidates.shape[0] - job.n_states, candidates.shape[1]
    if not 0 <= job.n_params <= job.n_rows:
        raise ValueError("Need an initial value for each state, and a row for each parameter.")
    job.candidates, job.tolerance = &candidates[0, 0], tolerance
    # Each corner costs a few steps, and each jump that the solver must find for itself many more.
    job.max_steps = max_steps + job.n_times + 8 * job.n_pieces + 200 * job.span / job.longest
    # Counts are usually spaced on the model's own time scale, which suggests a first step.
    job.first_share = min(1, 16 * pow(tolerance, 0.2))

    outcomes = np.empty(job.n_candidates, dtype=np.int8)
    cdef signed char[::1] outcome_view = outcomes
    job.outcomes = &outcome_view[0]

    cdef int size = job.n_states * LANES, lane, at
    cdef double[::1] memory = np.zeros(15 * size + job.n_rows * LANES + 8)
    job.y = <double*>((<size_t>&memory[0] + 63) & ~(<size_t>63))
    job.trial, job.k = job.y + size, job.y + 2 * size
    job.scratch, job.sizes = job.y + 9 * size, job.y + 11 * size
    job.rtol, job.atol = job.y + 12 * size, job.y + 13 * size
    job.is_rare, job.params = <bint*>(job.y + 14 * size), job.y + 15 * size
    for at in range(size):
        job.rtol[at] = job.atol[at] = tolerance
    job.used = <int>min(job.n_candidates + 3, <Py_ssize_t>LANES) & ~3
    job.working = 2 * BIT[job.used - 1] - 1
    with nogil:
        for lane in range(job.used):
            job.proposal[lane] = 1
            job.sliding[lane] = NOT_SLIDING
            copy_first_lane(job, lane)
            refill(job, lane)
        advance(job)
    while job.working:
        check_cancelled()
        with nogil:
            advance(job)
    return outcomes


@cython.final
cdef class Solver:
    """A model and the ascending times, from 0, at which to report it. Threads may share one.

    A column of candidates holds the initial values and then the parameters.
    """

    cdef Job job
    cdef list arrays  # What the job points into.

    def __init__(
        self, size_t rates, may_be_negative, int n_rows, const double[::1] times, *,
        bint discrete, bint smooth, double longest_step,
    ):
        cdef const signed char[::1] signs = np.array(may_be_negative, dtype=np.int8)
        self.arrays = [signs, times]
        self.job.rates, self.job.n_rows = <Rates>rates, n_rows
        self.job.n_states, self.job.may_be_negative = signs.shape[0], &signs[0]
        self.job.n_times, self.job.times = times.shape[0], &times[0]
        self.job.span = times[times.shape[0] - 1]
        self.job.discrete, self.job.smooth, self.job.longest = discrete, smooth, longest_step

    def drive(
        self, const Py_ssize_t[::1] rows, const double[::1] corners,
        const double[:, ::1] levels, const double[:, ::1] slopes,
    ):
        """Make these rows of the parameters follow straight lines from corner to corner."""
        self.arrays += [rows, corners, levels, slopes]
        self.job.n_driven, self.job.n_pieces = rows.shape[0], levels.shape[0]
        self.job.driven, self.job.corners = &rows[0], &corners[0]
        self.job.levels, self.job.slopes = &levels[0, 0], &slopes[0, 0]
        self.job.sloping = np.any(slopes)

    def prepare(self, size_t prepare, size_t rates):
        """Use a quicker form of the model, as rates.PREPARED gives. No row may be driven."""
        self.job.prepare, self.job.rates = <Prepare>prepare, <Rates>rates

    def paths(self, const double[:, ::1] candidates, bint hold, double tolerance, double max_steps):
        """Return each candidate's states at the times, and its Outcome.

        The paths have shape (candidates, times, states), and are NaN from where a candidate failed.
        With hold, one that would go below zero waits there; its Outcome is still NEGATIVE.
        """
        cdef Job job = self.job
        result = np.empty((candidates.shape[1], job.n_times, job.n_states))
        if result.size == 0:
            return result, np.zeros(0, dtype=np.int8)
        result.fill(np.nan)
        cdef double[:, :, ::1] view = result
        job.paths, job.give_up_above, job.hold = &view[0, 0, 0], INFINITY, hold
        return result, run(&job, candidates, tolerance, max_steps)

    def errors(
        self, const double[:, ::1] candidates, const double[:, ::1] observed, bint log_scale,
        double cutoff, double tolerance, double max_steps,
    ):
        """Return the Euclidean norm of each candidate's residuals, and its Outcome.

        observed has a row for each time, NaN in gaps, and holds logarithms if log_scale is set. The
        norm is inf for a candidate that fails, or whose partial norm passes the cutoff.
        """
        cdef Job job = self.job
        if observed.shape[0] != job.n_times or observed.shape[1] != job.n_states:
            raise ValueError("Need a row of counts for each time, and a column for each state.")
        result = np.empty(candidates.shape[1])
        if result.size == 0:
            return result, np.zeros(0, dtype=np.int8)
        cdef double[::1] view = result
        job.errors, job.observed = &view[0], &observed[0, 0]
        # The margin keeps a candidate that only ties with the cutoff from being lost to rounding.
        job.log_scale, job.give_up_above = log_scale, cutoff * cutoff * (1 + 1e-12)
        return result, run(&job, candidates, tolerance, max_steps)
