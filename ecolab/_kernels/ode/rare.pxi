# A change of variable for states that have become very rare.
#
# Such a state N is followed as its depth, u = -ln N, for which du/dt = -(dN/dt) / N. The equation
# is the same, so the moment of the change does not affect the answer. But an exponential decline
# is now a straight line, which takes a few steps however fast it is, and u cannot underflow: a
# population that falls to 1e-1000 comes back on time.

cdef enum:
    RARE_DEPTH = 69  # A size of 1e-30.


cdef inline void set_variable(Job* job, int at, bint rare) noexcept nogil:
    # Change one state of one lane to its depth, or back to its size.
    job.y[at] = job.trial[at] = -log(job.y[at]) if rare else exp(-job.y[at])
    job.is_rare[at] = rare
    job.n_rare += 1 if rare else -1
    # An absolute error in u is a relative error in N. The relative part allows for rounding.
    job.rtol[at] = job.tolerance * (1e-3 if rare else 1)
    job.atol[at] = job.tolerance if rare else TINY
    job.rates_stale = True


cdef inline void find_rare_states(Job* job, int lane) noexcept nogil:
    cdef int state, at
    for state in range(0 if job.discrete else job.n_states):
        at = state * LANES + lane
        if job.may_be_negative[state] or job.is_rare[at] or job.y[at] < 1e3 * job.atol[at]:
            continue
        # The state has outgrown any absolute tolerance that it needed in order to leave zero.
        job.atol[at] = TINY
        if job.y[at] < exp(-RARE_DEPTH):
            set_variable(job, at, True)


cdef void watch_rare_states(Job* job) noexcept nogil:
    # Change back a state that has recovered, and let no step carry one through a whole outbreak.
    cdef int at, lane
    cdef double headroom
    for at in range(job.n_states * LANES):
        if job.is_rare[at]:
            lane = at % LANES
            headroom = job.y[at] - RARE_DEPTH
            if headroom < 0:
                set_variable(job, at, False)
            elif job.k[at] < 0:
                job.proposal[lane] = smaller(job.proposal[lane], (headroom + 9) / -job.k[at])


cdef void find_sizes(Job* job, int lane, const double* y) noexcept nogil:
    # The model needs sizes, and may multiply two of them, which must not underflow. So, from the
    # commonest rare state to the rarest, each ratio too vast to affect a rate per head is narrowed.
    cdef int state, at, count = 0, _
    cdef double depth, previous = RARE_DEPTH, narrowed = RARE_DEPTH, widest
    for state in range(job.n_states):
        at = state * LANES + lane
        count += job.is_rare[at]
        job.sizes[at] = exp(-y[at]) if job.is_rare[at] else y[at]
    # Floats end near a depth of 708, and the model's coefficients need some of that room.
    widest = 620 if job.n_states == 1 else larger(520. / (2 * count - 1), 40)
    for _ in range(count):
        depth = INFINITY
        for state in range(job.n_states):
            at = state * LANES + lane
            if job.is_rare[at] and previous < y[at] < depth:
                depth = y[at]
        narrowed += smaller(depth - previous, widest)
        previous = depth
        for state in range(job.n_states):
            at = state * LANES + lane
            if job.is_rare[at] and y[at] == depth:
                job.sizes[at] = larger(exp(-narrowed), 1e-300)


cdef void rates_with_depths(Job* job, const double* y, double* out) noexcept nogil:
    cdef int lane, at
    for lane in range(job.used):
        find_sizes(job, lane, y)
    job.rates(job.sizes, job.params, out, job.used)
    for at in range(job.n_states * LANES):
        if job.is_rare[at]:
            out[at] /= -job.sizes[at]


cdef inline void evaluate(Job* job, const double* y, double* out) noexcept nogil:
    # The rate of each variable, whether that is a size or a depth.
    if job.n_rare:
        rates_with_depths(job, y, out)
    else:
        job.rates(y, job.params, out, job.used)
