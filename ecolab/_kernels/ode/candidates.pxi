# Between steps: score the lanes that have reached a count, and give finished ones a new candidate.


cdef inline void finish(Job* job, int lane, Outcome outcome) noexcept nogil:
    cdef Py_ssize_t candidate = job.candidate[lane]
    job.outcomes[candidate] = NEGATIVE if outcome == SOLVED and job.was_held[lane] else outcome
    if job.errors != NULL:
        job.errors[candidate] = sqrt(job.squares[lane]) if outcome == SOLVED else INFINITY


cdef inline bint record(Job* job, int lane, int n_states) noexcept nogil:
    # Use the lane's state at its output time. Return whether it has further to go.
    cdef Py_ssize_t at = job.next_time[lane], state
    cdef double value, count
    while True:
        for state in range(n_states):
            value = job.y[state * LANES + lane]
            if job.n_rare and job.is_rare[state * LANES + lane]:
                value = exp(-value)
            if job.paths != NULL:
                job.paths[(job.candidate[lane] * job.n_times + at) * n_states + state] = value
                continue
            count = job.observed[at * n_states + state]
            if count == count:
                value = (log(value) if job.log_scale else value) - count
                job.squares[lane] += value * value
        at += 1
        if job.squares[lane] > job.give_up_above:
            finish(job, lane, ABANDONED)
            return False
        if at == job.n_times:
            finish(job, lane, SOLVED)
            return False
        if job.times[at] > job.t[lane]:
            job.next_time[lane] = at
            return True


cdef inline void schedule_review(Job* job, int lane) noexcept nogil:
    job.review[lane] = job.steps + STEPS_BETWEEN_REVIEWS


cdef void refill(Job* job, int lane) noexcept nogil:
    cdef int row, at
    cdef const double* column
    cdef double value, total, lowest
    if job.sliding[lane] != NOT_SLIDING:
        set_surface(job, lane, NOT_SLIDING, 0, 0)
    job.was_held[lane] = False
    for row in range(job.n_states if job.n_rare else 0):
        if job.is_rare[row * LANES + lane]:
            set_variable(job, row * LANES + lane, False)
    while job.loaded < job.n_candidates:
        column = job.candidates + job.loaded
        job.candidate[lane] = job.loaded
        job.loaded += 1
        total, lowest = 0, 1
        for row in range(job.n_states):
            at = row * LANES + lane
            job.y[at] = value = column[row * job.n_candidates]
            total += fabs(value)
            # The tolerance is relative, so that it does not depend on units, except around zero.
            if job.may_be_negative[row]:
                job.atol[at] = 1e-4 * job.tolerance * (fabs(value) or 1)
            else:
                job.atol[at] = TINY if value else 1e-60
                lowest = smaller(value, lowest)
        job.t[lane] = 0
        job.next_time[lane] = 0
        job.squares[lane] = 0
        if lowest < 0 or not total < INFINITY:
            finish(job, lane, NEGATIVE if lowest < 0 else UNDEFINED)
        elif record(job, lane, job.n_states):
            for row in range(job.n_params):
                job.params[row * LANES + lane] = column[(job.n_states + row) * job.n_candidates]
            if job.prepare:
                job.prepare(job.params + lane)
            if job.n_driven:
                enter_piece(job, lane, 0)
            aim(job, lane)
            job.proposal[lane] = smaller(job.first_share * job.target[lane], job.longest)
            job.began[lane] = job.steps
            schedule_review(job, lane)
            job.scale[lane] = total or 1
            if lowest < exp(-RARE_DEPTH):
                find_rare_states(job, lane)
            job.rates_stale = True
            return
    # An idle lane takes steps of length zero, which change nothing.
    job.working &= ~BIT[lane]
    job.target[lane] = job.t[lane]


cdef inline bint stalled(const Job* job, int lane, double shortest) noexcept nogil:
    return (job.proposal[lane] < shortest) | (job.review[lane] < job.steps)


cdef bint carry_on(Job* job, int lane, double shortest) noexcept nogil:
    # Deal with a lane that has arrived, is in trouble or is due for review.
    # Return whether its candidate goes on.
    if job.lowest[lane] < 0 and not job.error[lane] <= 1:
        # The step that went below zero was refused.
        if job.smooth and not job.hold and plunges(job, lane):
            finish(job, lane, NEGATIVE)
            return False
        job.lowest[lane] = 0
        if not stalled(job, lane, shortest):
            return True
    cdef bint headway = job.proposal[lane] >= shortest
    if job.lowest[lane] >= 0 and job.t[lane] < job.target[lane]:
        if job.steps - job.began[lane] > job.max_steps:
            finish(job, lane, STIFF)
            return False
        if job.smooth or job.discrete or not free_stuck_lane(job, lane):
            if not headway and (job.discrete or not allow_for_jump(job, lane, shortest)):
                finish(job, lane, UNDEFINED)
                return False
    if job.lowest[lane] < 0 and not settle_at_zero(job, lane):
        finish(job, lane, NEGATIVE)
        return False
    if job.t[lane] >= job.times[job.next_time[lane]]:
        if not record(job, lane, job.n_states):
            return False
    if headway:
        find_rare_states(job, lane)
    if not headway or job.t[lane] >= job.target[lane]:
        job.proposal[lane] = larger(job.proposal[lane], 1e3 * shortest)
    aim(job, lane)
    schedule_review(job, lane)
    return True


cdef inline void attend(Job* job, int n_states, int used) noexcept nogil:
    cdef uint64_t arrived = 0, in_trouble = 0, bit
    cdef double shortest = 1e-15 * job.span
    cdef int lane
    # Listing the lanes first avoids a hard-to-predict branch for each.
    for lane in range(used):
        bit = BIT[lane]
        arrived |= bit if job.t[lane] >= job.target[lane] else 0
        in_trouble |= bit if (job.lowest[lane] < 0) | stalled(job, lane, shortest) else 0
    cdef uint64_t waiting = (arrived | in_trouble) & job.working
    cdef uint64_t routine = ~in_trouble if job.smooth and job.n_driven == 0 else 0
    while waiting:
        lane = first_lane(waiting)
        waiting &= waiting - 1
        if routine & BIT[lane]:
            if record(job, lane, n_states):
                job.target[lane] = job.times[job.next_time[lane]]
                job.proposal[lane] = larger(job.proposal[lane], 1e3 * shortest)
                continue
        elif carry_on(job, lane, shortest):
            continue
        refill(job, lane)
