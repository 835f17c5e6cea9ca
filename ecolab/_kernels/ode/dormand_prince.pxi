# One adaptive step in every lane, by the Dormand-Prince 5(4) Runge-Kutta pair; or one of a map.
#
# The stages are k_i = f(t + c_i h, y + h sum_j a_ij k_j). The seventh is taken at the fifth-order
# result, and the difference from an embedded fourth-order result estimates the error. A step is
# accepted if the sum over the states of |error| / (rtol |y| + atol) is at most 1.
#
# Dormand and Prince (1980), A family of embedded Runge-Kutta formulae, Journal of Computational
# and Applied Mathematics 6, 19-26.


cdef inline void combine(
    int stages, Read weights, int size, int used, Read y, Read step, Read k, Write out
) noexcept nogil:
    cdef Py_ssize_t row = 0, i, j
    cdef double slope
    while row < size:
        for i in range(used):
            slope = weights[0] * k[row + i]
            for j in range(1, stages):
                slope += weights[j] * k[j * size + row + i]
            out[row + i] = y[row + i] + step[i] * slope
        row += LANES


cdef inline void estimate_error(
    int size, int used, Read y, Read trial, Read k, Read step, Read rtol, Read atol, Write error
) noexcept nogil:
    cdef Py_ssize_t row = 0, i, at
    cdef double slope
    for i in range(used):
        error[i] = 0
    while row < size:
        for i in range(used):
            at = row + i
            slope = (
                71. / 57600 * k[at] - 71. / 16695 * k[2 * size + at]
                + 71. / 1920 * k[3 * size + at] - 17253. / 339200 * k[4 * size + at]
                + 22. / 525 * k[5 * size + at] - 1. / 40 * k[6 * size + at]
            )
            error[i] += fabs(step[i] * slope) / (
                rtol[at] * larger(fabs(y[at]), fabs(trial[at])) + atol[at]
            )
        row += LANES


cdef inline void keep_accepted(int size, int used, Read error, Read new, Write old) noexcept nogil:
    cdef Py_ssize_t row = 0, i
    cdef double before, after
    while row < size:
        for i in range(used):
            before, after = old[row + i], new[row + i]
            old[row + i] = after if error[i] <= 1 else before
        row += LANES


cdef inline void find_lowest(
    const Job* job, int size, int used, Read y, Write lowest
) noexcept nogil:
    cdef Py_ssize_t state, i
    for i in range(used):
        lowest[i] = 0
    for state in range(size // LANES):
        if not job.may_be_negative[state]:
            for i in range(used):
                lowest[i] = smaller(y[state * LANES + i], lowest[i])


cdef inline void choose_step(Job* job, int used) noexcept nogil:
    cdef int i
    cdef double target, remaining, partial
    cdef bint last
    for i in range(used):
        target = job.target[i]
        remaining = target - job.t[i]
        last = remaining < 1.1 * job.proposal[i]
        # Two even steps are more accurate than a full one and a sliver.
        partial = smaller(job.proposal[i], 0.5 * remaining)
        job.step[i] = remaining if last else partial
        job.end[i] = target if last else job.t[i] + partial


cdef inline void control_step(Job* job, int used, double longest) noexcept nogil:
    cdef int i
    cdef double step, best
    for i in range(used):
        job.t[i] = job.end[i] if job.error[i] <= 1 else job.t[i]
        step = job.step[i]
        # A rough fourth root serves for the usual fifth: this is only a guess.
        best = 0.84 * step * rough_inverse_fourth_root(job.error[i])
        best = smaller(larger(best, 0.2 * step), 5 * step)
        job.proposal[i] = smaller(best, longest)
    job.steps += 1


cdef inline void stage_rates(Job* job, double share, const double* y, double* out) noexcept nogil:
    # The rates at y, when each lane is this share of the way through its step.
    if job.sloping:
        set_driven(job, share)
    if job.n_sliding:
        sliding_rates(job, y, out)
    else:
        evaluate(job, y, out)


cdef inline void attempt_step(Job* job, int size, int used) noexcept nogil:
    cdef double[1] a2 = [1. / 5]
    cdef double[2] a3 = [3. / 40, 9. / 40]
    cdef double[3] a4 = [44. / 45, -56. / 15, 32. / 9]
    cdef double[4] a5 = [19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729]
    cdef double[5] a6 = [9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656]
    cdef double[6] a7 = [35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84]
    cdef double* y = job.y
    cdef double* k = job.k
    cdef double* trial = job.trial

    choose_step(job, used)
    # Otherwise the last stage of one step is the first of the next.
    if job.rates_stale:
        stage_rates(job, 0, y, k)
        job.rates_stale = False

    combine(1, a2, size, used, y, job.step, k, trial)
    stage_rates(job, 1. / 5, trial, k + size)
    combine(2, a3, size, used, y, job.step, k, trial)
    stage_rates(job, 3. / 10, trial, k + 2 * size)
    combine(3, a4, size, used, y, job.step, k, trial)
    stage_rates(job, 4. / 5, trial, k + 3 * size)
    combine(4, a5, size, used, y, job.step, k, trial)
    stage_rates(job, 8. / 9, trial, k + 4 * size)
    combine(5, a6, size, used, y, job.step, k, trial)
    stage_rates(job, 1, trial, k + 5 * size)
    combine(6, a7, size, used, y, job.step, k, trial)
    stage_rates(job, 1, trial, k + 6 * size)

    estimate_error(size, used, y, trial, k, job.step, job.rtol, job.atol, job.error)
    control_step(job, used, job.longest)
    keep_accepted(size, used, job.error, trial, y)
    keep_accepted(size, used, job.error, k + 6 * size, k)
    if job.n_rare:
        watch_rare_states(job)
    find_lowest(job, size, used, trial, job.lowest)


cdef bint plunges(const Job* job, int lane) noexcept nogil:
    # Whether the latest step shows a state falling through zero in a nearly straight line. A
    # relative tolerance would take dozens of steps to find out exactly when.
    cdef int state, stage, at, size = job.n_states * LANES
    cdef double gentlest, steepest
    for state in range(job.n_states):
        at = state * LANES + lane
        gentlest = steepest = job.k[at]
        for stage in range(1, 7):
            gentlest = larger(gentlest, job.k[stage * size + at])
            steepest = smaller(steepest, job.k[stage * size + at])
        if not job.may_be_negative[state] and 1.25 * gentlest < steepest:
            if job.y[at] + job.step[lane] * gentlest < 0:
                return True
    return False


cdef void map_step(Job* job, int size, int used) noexcept nogil:
    cdef int state, i
    cdef double taken
    job.rates(job.y, job.params, job.trial, used)
    for i in range(used):
        job.error[i] = 0
    for state in range(job.n_states):
        for i in range(used):
            job.error[i] += fabs(job.trial[state * LANES + i])
    for i in range(used):
        # As for an equation, a lane that cannot go on is one whose step has shrunk to nothing.
        job.proposal[i] = 1.0 if job.error[i] < INFINITY else 0.0
        taken = job.proposal[i] if job.t[i] < job.target[i] else 0.0
        job.t[i] += taken
        job.error[i] = 0.0 if taken else <double>INFINITY
    keep_accepted(size, used, job.error, job.trial, job.y)
    find_lowest(job, size, used, job.y, job.lowest)
