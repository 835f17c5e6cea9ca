# Rates that jump, as in an ordinary model of a harvest, and states that reach or leave zero.
#
# Where a rate jumps at a threshold and pushes a state towards it from both sides, the threshold is
# a sliding surface. With rates f below it and g above, the system follows (1 - s) f + s g, where
# the share s is the one that keeps that state still. See Filippov (1988), Differential Equations
# with Discontinuous Righthand Sides, Kluwer.

cdef enum:
    NOT_SLIDING = -1


cdef inline void set_surface(
    Job* job, int lane, int state, double below, double above
) noexcept nogil:
    job.n_sliding += (state != NOT_SLIDING) - (job.sliding[lane] != NOT_SLIDING)
    job.sliding[lane], job.surface_below[lane], job.surface_above[lane] = state, below, above
    job.rates_stale = True


cdef void sliding_rates(Job* job, const double* y, double* out) noexcept nogil:
    cdef int size = job.n_states * LANES, lane, state, at
    cdef double* moved = job.scratch
    cdef double* above = job.scratch + size
    cdef bint[LANES] touching
    cdef double up, down, share
    memcpy(moved, y, size * sizeof(double))
    for lane in range(job.used):
        at = job.sliding[lane] * LANES + lane
        touching[lane] = at >= 0 and job.surface_below[lane] <= y[at] <= job.surface_above[lane]
        if touching[lane]:
            moved[at] = job.surface_above[lane]
    evaluate(job, moved, above)
    for lane in range(job.used):
        if touching[lane] and job.surface_below[lane] > -INFINITY:
            moved[job.sliding[lane] * LANES + lane] = job.surface_below[lane]
    evaluate(job, moved, out)

    for lane in range(job.used):
        if not touching[lane]:
            continue
        at = job.sliding[lane] * LANES + lane
        up, down = out[at], above[at]
        if job.surface_below[lane] == -INFINITY:
            out[at] = down if down > 0 else 0  # The floor at zero, which nothing passes.
        elif up > 0:
            share = up / (up - down) if down < 0 else 1
            for state in range(job.n_states):
                out[state * LANES + lane] += share * (
                    above[state * LANES + lane] - out[state * LANES + lane]
                )
            out[at] = larger(0, down)


cdef double rate_if(Job* job, int lane, int state, double size) noexcept nogil:
    # One state's rate if it had this size, and the others were as they are.
    cdef int cells = job.n_states * LANES
    memcpy(job.scratch, job.y, cells * sizeof(double))
    job.scratch[state * LANES + lane] = size
    evaluate(job, job.scratch, job.scratch + cells)
    return job.scratch[cells + state * LANES + lane]


cdef bint find_surface(Job* job, int lane, int state) noexcept nogil:
    # Look by bisection for a sliding surface close to the state, and put the state on it.
    cdef int at = state * LANES + lane
    cdef double size = job.y[at], middle, rate, gap
    cdef double half_width = smaller(1e4 * job.tolerance, 0.05) * fabs(size) + 1e4 * job.atol[at]
    cdef double below = size - half_width, above = size + half_width
    cdef double up = rate_if(job, lane, state, below), down
    cdef int halving
    if not up > 0:
        return False
    down = rate_if(job, lane, state, above)
    gap = up - down
    if not down < 0:
        return False
    for halving in range(60):
        middle = (below + above) / 2
        rate = rate_if(job, lane, state, middle)
        if rate > 0:
            below, up = middle, rate
        else:
            above, down = middle, rate
        # Around an ordinary equilibrium the gap between the rates closes; at a jump it stays.
        if not up - down > 0.2 * gap:
            return False
    job.y[at] = below
    set_surface(job, lane, state, below, above)
    return True


cdef bint about_to_reach_zero(Job* job, int lane, int state) noexcept nogil:
    cdef double size = job.y[state * LANES + lane], rate = job.k[state * LANES + lane]
    # Zero is a moment away, and the rate does not fade with the size as an exponential's would.
    return 0 < size < -1e-10 * job.span * rate and (
        rate_if(job, lane, state, size / 16) < rate / 15
    )


cdef bint free_stuck_lane(Job* job, int lane) noexcept nogil:
    # A lane makes little headway. Return whether a surface or a zero was found to be the cause.
    cdef int state, at
    for state in range(job.n_states):
        at = state * LANES + lane
        if job.is_rare[at] or (
            state == job.sliding[lane] and job.y[at] == job.surface_below[lane]
        ):
            continue
        if not job.may_be_negative[state] and about_to_reach_zero(job, lane, state):
            job.y[at], job.lowest[lane] = 0, -1
            return True
        if find_surface(job, lane, state):
            return True
    return False


cdef bint settle_at_zero(Job* job, int lane) noexcept nogil:
    # A step has taken a state to zero or past it. Return whether the lane may go on from zero.
    cdef int state, at
    cdef bint driven_below = False
    if job.smooth and not job.hold:
        return False
    for state in range(job.n_states):
        at = state * LANES + lane
        if not job.may_be_negative[state] and job.y[at] < 0:
            job.y[at] = 0
            driven_below = job.discrete
    for state in range(job.n_states * (not job.discrete)):
        if not job.may_be_negative[state] and job.y[state * LANES + lane] == 0:
            driven_below |= not rate_if(job, lane, state, 0) >= 0
    job.rates_stale = True
    if driven_below and job.hold:
        set_surface(job, lane, 0, -INFINITY, 0)
        job.was_held[lane] = True
    return job.hold or not driven_below


cdef bint allow_for_jump(Job* job, int lane, double shortest) noexcept nogil:
    # When an inflow to an all but empty state starts within a step, the error is a fixed share of
    # what arrives, however short the step. So allow an absolute error of what a moment brings; but
    # not to a large state with a continuous rate, which is growing without limit.
    # Return whether anything has changed.
    cdef int state, at
    cdef double first, last
    cdef bint changed = False
    for state in range(job.n_states):
        at = state * LANES + lane
        first = shortest * fabs(job.k[at])
        last = shortest * fabs(job.k[6 * job.n_states * LANES + at])
        if job.is_rare[at] and not first + fabs(job.trial[at] - job.y[at]) < 1e-3:
            set_variable(job, at, False)
            changed = True
        elif 2 * first < last or fabs(job.y[at]) < 1e-6 * job.scale[lane]:
            if job.atol[at] < 10 * last < INFINITY:
                job.atol[at] = 100 * last
                changed = True
    return changed
