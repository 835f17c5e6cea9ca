# What stops an adaptive solver in an ordinary model of a harvest.
#
# A population may reach zero in a finite time, or leave it, which a relative tolerance forbids.
# And a rate may jump at a threshold, pushing a state towards it from both sides. The state then
# stays on that wall, while the others follow the mixture of the two sides' rates that keeps it
# there (Filippov's rule).

cdef enum:
    NO_WALL = -1


cdef inline void set_wall(
    Lanes* lanes, int lane, int state, double below, double above
) noexcept nogil:
    lanes.n_at_walls += (state != NO_WALL) - (lanes.wall[lane] != NO_WALL)
    lanes.wall[lane], lanes.wall_below[lane], lanes.wall_above[lane] = state, below, above
    lanes.slopes_stale = True


cdef void rates_along_walls(
    const Job* job, Lanes* lanes, const double* y, double* out
) noexcept nogil:
    cdef int size = job.n_states * LANES, lane, state, at
    cdef double* moved = lanes.scratch
    cdef double* above = lanes.scratch + size
    cdef bint[LANES] touching
    cdef double up, down, share
    memcpy(moved, y, size * sizeof(double))
    for lane in range(lanes.used):
        at = lanes.wall[lane] * LANES + lane
        touching[lane] = at >= 0 and lanes.wall_below[lane] <= y[at] <= lanes.wall_above[lane]
        if touching[lane]:
            moved[at] = lanes.wall_above[lane]
    job.rates(moved, lanes.params, above, lanes.used)
    for lane in range(lanes.used):
        if touching[lane] and lanes.wall_below[lane] > -INFINITY:
            moved[lanes.wall[lane] * LANES + lane] = lanes.wall_below[lane]
    job.rates(moved, lanes.params, out, lanes.used)

    for lane in range(lanes.used):
        if not touching[lane]:
            continue
        at = lanes.wall[lane] * LANES + lane
        up, down = out[at], above[at]
        if lanes.wall_below[lane] == -INFINITY:
            out[at] = down if down > 0 else 0  # The floor at zero, which nothing passes.
        elif up > 0:
            share = up / (up - down) if down < 0 else 1
            for state in range(job.n_states):
                out[state * LANES + lane] += share * (
                    above[state * LANES + lane] - out[state * LANES + lane]
                )
            out[at] = larger(0, down)


cdef double rate_if(const Job* job, Lanes* lanes, int lane, int state, double size) noexcept nogil:
    # One state's rate if it had this size, and the others were as they are.
    cdef int cells = job.n_states * LANES
    memcpy(lanes.scratch, lanes.y, cells * sizeof(double))
    lanes.scratch[state * LANES + lane] = size
    job.rates(lanes.scratch, lanes.params, lanes.scratch + cells, lanes.used)
    return lanes.scratch[cells + state * LANES + lane]


cdef bint find_wall(const Job* job, Lanes* lanes, int lane, int state) noexcept nogil:
    cdef double size = lanes.y[state * LANES + lane]
    cdef double reach = smaller(1e4 * job.tolerance, 0.05) * fabs(size) + 1e4 * lanes.floor[lane]
    cdef double below = size - reach, above = size + reach, middle = size, rate, gap
    cdef double up = rate_if(job, lanes, lane, state, below), down
    cdef int halving
    if not up > 0:
        return False
    down = rate_if(job, lanes, lane, state, above)
    gap = up - down
    if not down < 0:
        return False
    for halving in range(60):
        middle = (below + above) / 2
        rate = rate_if(job, lanes, lane, state, middle)
        if rate > 0:
            below, up = middle, rate
        else:
            above, down = middle, rate
        # Around an ordinary equilibrium the gap between the two rates closes; at a wall it stays.
        if not up - down > 0.2 * gap:
            return False
    lanes.y[state * LANES + lane] = below
    set_wall(lanes, lane, state, below, above)
    return True


cdef bint as_good_as_gone(const Job* job, Lanes* lanes, int lane, int state) noexcept nogil:
    cdef double size = lanes.y[state * LANES + lane], rate = lanes.k[state * LANES + lane]
    if not (size > 0 and rate < 0):
        return False
    # The last trace of a food that is eaten ever faster would hold the steps short for good.
    if size < 1e4 * lanes.floor[lane]:
        return True
    # Zero is a moment away, unless the decline is a fast exponential one.
    return size < -1e-10 * job.span * rate and (
        rate_if(job, lanes, lane, state, size / 16) < rate / 15
    )


cdef bint free_stuck_lane(const Job* job, Lanes* lanes, int lane) noexcept nogil:
    # Look for either trouble in a lane that makes little headway. Return whether one was mended.
    cdef int state, at
    for state in range(job.n_states):
        at = state * LANES + lane
        if state == lanes.wall[lane] and lanes.y[at] == lanes.wall_below[lane]:
            continue
        if not job.may_be_negative[state] and as_good_as_gone(job, lanes, lane, state):
            lanes.y[at], lanes.lowest[lane] = 0, -1
            return True
        if find_wall(job, lanes, lane, state):
            return True
    return False


cdef bint settle_at_zero(const Job* job, Lanes* lanes, int lane) noexcept nogil:
    # A step has taken a state to zero or past it. Return whether the lane may go on from zero.
    cdef int state, at
    cdef bint driven_below = False
    if job.smooth and not job.hold:
        return False
    for state in range(job.n_states):
        at = state * LANES + lane
        if not job.may_be_negative[state] and lanes.y[at] < 0:
            lanes.y[at] = 0
            driven_below = job.discrete
    for state in range(job.n_states * (not job.discrete)):
        if not job.may_be_negative[state] and lanes.y[state * LANES + lane] == 0:
            driven_below |= not rate_if(job, lanes, lane, state, 0) >= 0
    lanes.slopes_stale = True
    if driven_below and job.hold:
        set_wall(lanes, lane, 0, -INFINITY, 0)
        lanes.was_held[lane] = True
    return job.hold or not driven_below


cdef bint let_leave_zero(const Job* job, Lanes* lanes, int lane) noexcept nogil:
    # When an inflow starts part of the way through a step, the error is a fixed share of what
    # arrives, however short the step. So allow an absolute error too, on the scale of the shortest.
    cdef int state
    cdef double arrived = 0
    for state in range(job.n_states):
        if lanes.y[state * LANES + lane] == 0:
            arrived += fabs(lanes.trial[state * LANES + lane])
    if job.discrete or not lanes.floor[lane] < 1e3 * arrived < INFINITY:
        return False
    lanes.floor[lane] = 1e4 * arrived
    return True
