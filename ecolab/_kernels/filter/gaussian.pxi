# The Gaussian, or assumed-density, filter: after every predict and update, the distribution of x is
# replaced by a Gaussian (Ito and Xiong 2000). Each lane has its own parameters. Where the model is
# linear in ln N and the counts are lognormal, nothing is lost, and this is the Kalman filter.

def gaussian_filter(
    Flow flow,
    const double[:, ::1] points,
    const double[:, :, ::1] censuses,
    const Py_ssize_t[::1] census_of,
    bint whole,
    const double[::1] stationary_from=None,
    bint recording=False,
):
    """Give each point's log-likelihood, and the mean and variance that it predicts for each ln N.

    Point i is judged on ``censuses[census_of[i]]``. A stationary start is sought from the
    logarithms ``stationary_from``, if they are given.
    If ``recording``, the last result holds the moments before and after each time's counts.
    """
    cdef Py_ssize_t count = points.shape[0], n_times = censuses.shape[1], first, step, time, point
    cdef int n = flow.n, i, a, used
    cdef double value
    if recording:
        flow.n_rows = flow.sensitivities + n * n
    cdef double[::1] totals = np.zeros(count)
    cdef double[:, :, :, ::1] predicted = np.zeros((count, n_times, n, 2))
    cdef double[:, :, :, ::1] record = np.zeros((count * recording, n_times, 2, flow.n_rows))
    cdef Count seen

    for first in range(0, count, LANES):
        check_cancelled()
        used = min(<Py_ssize_t>LANES, count - first)
        with nogil:
            flow.load(points, first, count - 1)
            if stationary_from is not None:
                burn_in(flow, &stationary_from[0])
            for step in range(flow.lengths.shape[0]):
                if step % 256 == 255:
                    with gil:
                        check_cancelled()
                flow.predict(step)
                time = flow.ends_at[step]
                if time < 0:
                    continue
                for i in range(used):
                    point = first + i
                    if flow.fate[i] != FOLLOWED:
                        totals[point] = -INFINITY
                        continue
                    if recording:
                        for a in range(flow.n_rows):
                            record[point, time, 0, a] = flow.moments[a][i]
                    for a in range(n):
                        predicted[point, time, a, 0] = flow.moments[a][i]
                        predicted[point, time, a, 1] = flow.moments[n + a * n + a][i]
                        value = censuses[census_of[point], time, a]
                        if not isnan(value):
                            seen = count_of(value, whole, points[point, points.shape[1] - 1])
                            totals[point] += update_lane(flow, i, a, seen)
                    if recording:
                        for a in range(flow.n_rows):
                            record[point, time, 1, a] = flow.moments[a][i]
                if recording:
                    flow.reset_sensitivities()
    return np.asarray(totals), np.asarray(predicted), np.asarray(record)


cdef inline double update_lane(Flow flow, int i, int a, Count count) noexcept nogil:
    # Update lane i for a count of state a, and give the count's log-likelihood. The other states
    # follow a by their regressions on it, whose slopes are P[a, b] / P[a, a].
    cdef int n = flow.n, b, c, diagonal = n + a * n + a
    cdef Gaussian prior = Gaussian(flow.moments[a][i], max(flow.moments[diagonal][i], TINY))
    cdef Gaussian posterior
    cdef double shift, shrinkage, slope, normaliser
    if isnan(prior.mean):
        posterior = from_count_alone(count)
        flow.moments[a][i], flow.moments[diagonal][i] = posterior.mean, posterior.variance
        return 0
    posterior = updated(prior, count)
    shift, shrinkage = posterior.mean - prior.mean, prior.variance - posterior.variance
    for b in range(n):
        if b != a:
            slope = flow.moments[n + a * n + b][i] / prior.variance
            flow.moments[b][i] += slope * shift
            for c in range(n):
                if c != a:
                    flow.moments[n + b * n + c][i] -= (
                        slope * shrinkage * flow.moments[n + a * n + c][i] / prior.variance
                    )
    for b in range(n):
        flow.moments[n + a * n + b][i] *= posterior.variance / prior.variance
        flow.moments[n + b * n + a][i] = flow.moments[n + a * n + b][i]
    flow.moments[a][i], flow.moments[diagonal][i] = posterior.mean, posterior.variance
    if count.whole:
        normaliser = prior.variance / posterior.variance
    else:
        normaliser = 2 * M_PI * (prior.variance + count.variance)
    return -0.5 * vector_log(normaliser) - misfit(prior, posterior, count)


cdef void burn_in(Flow flow, const double* logs) noexcept nogil:
    # Run from these logarithms until the moments are stationary. A lane that never is, is lost.
    cdef int n = flow.n, a, i, _iteration, unsettled
    cdef int[LANES] settled
    cdef double[LANES] before
    cdef double summary
    for a in range(n):
        fill(LANES, logs[a], flow.moments[a])
    for i in range(LANES):
        settled[i], before[i] = 0, INFINITY
    for _iteration in range(MOST_BURN_IN_STEPS):
        flow.burn_in_once(settled)
        unsettled = 0
        for i in range(LANES):
            summary = 0
            for a in range(n):
                summary += flow.moments[a][i] + sqrt(fabs(flow.moments[n + a * n + a][i]))
            settled[i] = flow.fate[i] != FOLLOWED or fabs(summary - before[i]) < 1e-11
            before[i] = summary
            unsettled += not settled[i]
        if not unsettled:
            return
    for i in range(LANES):
        if not settled[i]:
            flow.fate[i] = LOST
