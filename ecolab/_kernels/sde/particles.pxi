# The bootstrap particle filter (Gordon, Salmond and Smith 1993, IEE Proceedings F 140, 107-113):
# move a cloud of possible populations on to the next count, weigh each by that count's likelihood,
# and resample. One stream serves the whole cloud.

cdef enum:
    STEPS_BETWEEN_CANCELLATION_CHECKS = 4_000_000


cdef inline void move_lanes(
    StepRule rule, Kind kind, Read size, Read rate, Read z, Read common_z, Write out
) noexcept nogil:
    cdef double cut = 0
    cdef int i
    for i in range(LANES):
        out[i] = next_size(rule, kind, size[i], rate[i], z[i], common_z[i], &cut)


cdef inline void weigh_lanes(
    bint whole, double count, double log_count, double sigma, Read size, Write log_weight
) noexcept nogil:
    # Add each size's log-likelihood, less that of a size equal to the count.
    cdef double gap, variance = sigma * sigma, precision = 0.5 / variance
    cdef int i
    if not whole:
        for i in range(LANES):
            gap = vector_log(size[i]) - log_count
            log_weight[i] -= precision * gap * gap
    elif variance > 1e-8:
        # Negative binomial. With less variance than that, it is Poisson.
        for i in range(LANES):
            log_weight[i] += (count * (vector_log(size[i]) - log_count) if count > 0 else 0) - (
                count + 1 / variance
            ) * vector_log((1 + variance * size[i]) / (1 + variance * count))
    else:
        for i in range(LANES):
            gap = size[i] - count if size[i] >= 0 else <double>INFINITY
            log_weight[i] += (count * (vector_log(size[i]) - log_count) if count > 0 else 0) - gap


cdef void exp_lanes(double best, Write weights, Write sums) noexcept nogil:
    cdef double weight
    cdef int i
    for i in range(LANES):
        weights[i] = vector_exp(weights[i] - best)
    for i in range(LANES):
        # An undefined weight is none. So is a minute one, which would be slow to work with.
        weight = weights[i] if weights[i] > 1e-100 else 0.0
        weights[i] = weight
        sums[i] += weight


@cython.final
cdef class Particles:
    """A cloud of equally likely states, which starts with a row for each particle."""

    cdef Stepper model
    cdef Stream stream
    cdef Py_ssize_t count, n_groups
    cdef double* cloud  # [group of LANES particles, state, lane]
    cdef double* spare
    cdef double[::1] both_clouds, weights, noise, rate
    cdef int32_t[::1] parents

    def __init__(self, schedule, const uint64_t[::1] seed, const double[:, :] start):
        self.model, self.count = Stepper(schedule), start.shape[0]
        cdef int n_states = self.model.n_states, state
        if self.count >= 2 ** 30:
            raise ValueError("A run can hold at most 2^30 particles.")
        seed_stream(&self.stream, &seed[0])
        # Deviates come for two groups at a time. The lanes left over are given no weight.
        self.n_groups = 2 * ((self.count + 2 * LANES - 1) // (2 * LANES))
        cdef Py_ssize_t padded = self.n_groups * LANES, i
        self.both_clouds = aligned_zeros(2 * padded * n_states)
        self.cloud, self.spare = &self.both_clouds[0], &self.both_clouds[padded * n_states]
        self.weights, self.parents = aligned_zeros(padded), np.zeros(padded + 2, np.int32)
        self.noise = aligned_zeros(self.model.n_deviates * 2 * LANES)
        self.rate = aligned_zeros(n_states * LANES)
        for i in range(padded):
            for state in range(n_states):
                self.cloud[self.place(i) + state * LANES] = start[i % self.count, state]

    def filter(
        self, const int64_t[::1] count_steps, const double[:, ::1] counts, bint whole,
        const double[::1] sigma_obs, const double[::1] offsets, bint recording,
    ):
        """Meet each row of counts, in which NaN is no count, at its step of the schedule.

        offsets holds a uniform number for each resampling. Returns the sum of the logarithms of the
        mean weights and, if recording, the cloud after each resampling. From a count that no
        particle can explain, the sum is -inf and the clouds are NaN.
        """
        cdef Py_ssize_t n_times = counts.shape[0], n_states = self.model.n_states
        cdef Py_ssize_t time, i, state
        cdef double[:, :, ::1] clouds = np.full((n_times, self.count * recording, n_states), NAN)
        cdef int64_t step = 0, between_checks = 1 + STEPS_BETWEEN_CANCELLATION_CHECKS // self.count
        cdef double best, mass, log_likelihood = 0
        with nogil:
            for time in range(n_times):
                while step < count_steps[time]:
                    self.move(step)
                    step += 1
                    if step % between_checks == 0:
                        with gil:
                            check_cancelled()
                best = self.weigh(&counts[time, 0], whole, &sigma_obs[0])
                log_likelihood += best
                if best == -INFINITY:
                    break
                mass = self.exponentiate(best)
                log_likelihood += vector_log(mass / self.count)
                self.resample(mass, offsets[time])
                for i in range(clouds.shape[1]):
                    for state in range(n_states):
                        clouds[time, i, state] = self.cloud[self.place(i) + state * LANES]
        return log_likelihood, np.asarray(clouds)

    cdef inline Py_ssize_t place(self, size_t particle) noexcept nogil:
        return (particle // <size_t>LANES) * self.model.n_states * LANES + particle % <size_t>LANES

    cdef void move(self, int64_t step) noexcept nogil:
        cdef int n_states = self.model.n_states, n_deviates = self.model.n_deviates, state
        cdef const double* size = self.cloud
        cdef double* out = self.spare
        cdef const double* rate
        cdef const double* z
        cdef const double* common
        cdef Py_ssize_t group
        cdef StepRule rule
        cdef Kind kind
        self.model.go_to(step)
        for group in range(self.n_groups):
            if group % 2 == 0:
                fill_normals(&self.stream, &self.noise[0], n_deviates * 2 * LANES)
            self.model.rates(size, &self.model.params[0], &self.rate[0], LANES)
            rate, z = &self.rate[0], &self.noise[group % 2 * LANES]
            common = z + (n_deviates - 1) * 2 * LANES
            for state in range(n_states):
                rule, kind = self.model.rules[state], self.model.kind(state)
                if kind == ENVIRONMENTAL:
                    move_lanes(rule, ENVIRONMENTAL, size, rate, z, z, out)
                elif kind == MAP:
                    move_lanes(rule, MAP, size, rate, z, common, out)
                else:
                    move_lanes(rule, MIXED, size, rate, z, common, out)
                size, out, rate, z = size + LANES, out + LANES, rate + LANES, z + 2 * LANES
        self.cloud, self.spare = self.spare, self.cloud

    cdef double weigh(self, const double* counts, bint whole, const double* sigma) noexcept nogil:
        # Fill weights with log-likelihoods, and give the greatest.
        cdef Py_ssize_t n_states = self.model.n_states, group, state, i
        cdef double* weights = &self.weights[0]
        cdef double log_count, greatest = -INFINITY
        cdef double[LANES] best
        memset(weights, 0, self.count * sizeof(double))
        fill(self.n_groups * LANES - self.count, -INFINITY, weights + self.count)
        self.drop_the_lost()
        for state in range(n_states):
            log_count = vector_log(counts[state])
            for group in range(self.n_groups if counts[state] >= 0 else 0):
                weigh_lanes(
                    whole, counts[state], log_count, sigma[state],
                    self.cloud + (group * n_states + state) * LANES, weights + group * LANES,
                )
        fill(LANES, -INFINITY, best)
        for group in range(self.n_groups):
            for i in range(LANES):
                best[i] = larger(weights[group * LANES + i], best[i])
        for i in range(LANES):
            greatest = larger(best[i], greatest)
        return greatest

    cdef void drop_the_lost(self) noexcept nogil:
        # A particle that has overflowed or become undefined explains nothing, even if the state
        # that did so is not counted.
        cdef Py_ssize_t n_states = self.model.n_states, row, state, i
        cdef double[LANES] sums
        cdef double* size
        memset(sums, 0, sizeof(sums))
        for row in range(self.n_groups * n_states):
            for i in range(LANES):
                sums[i] += fabs(self.cloud[row * LANES + i])
        if total(LANES, sums) < 1e290:
            return
        for i in range(self.n_groups * LANES):
            for state in range(n_states):
                size = self.cloud + self.place(i) + state * LANES
                if not fabs(size[0]) < 1e290:
                    size[0], self.weights[i] = 0, -INFINITY

    cdef double exponentiate(self, double best) noexcept nogil:
        # Turn the logarithms into weights of at most 1, and give their total.
        cdef double[LANES] sums
        cdef Py_ssize_t group
        memset(sums, 0, sizeof(sums))
        for group in range(self.n_groups):
            exp_lanes(best, &self.weights[group * LANES], sums)
        return total(LANES, sums)

    cdef void resample(self, double mass, double offset) noexcept nogil:
        # Systematic resampling: lay the weights end to end, and pick at equal spaces. To avoid
        # branches, each particle writes its number where its first child would go. If it has none,
        # the next particle overwrites it. The gaps then take the last number written.
        cdef int32_t* parents = &self.parents[0]
        cdef const double* weights = &self.weights[0]
        cdef Py_ssize_t count = self.count, last = self.count - 1, i
        # Whole numbers add faster than fractions, so a child counts for 2^32.
        cdef double scale = 2. ** 32 * count / mass
        cdef int64_t reached = <int64_t>(2. ** 32 * offset)
        cdef int32_t parent = 0
        memset(parents, 0, self.parents.shape[0] * sizeof(int32_t))
        # Rounding must not give a child to a particle with no weight.
        while weights[last] == 0:
            last -= 1
        for i in range(last + 1):
            parents[reached >> 32] = <int32_t>i
            reached += <int64_t>(weights[i] * scale)
        cdef int n_states = self.model.n_states, state
        cdef const double* cloud = self.cloud
        cdef double* out = self.spare
        if n_states == 1:
            for i in range(count):
                parent = max(parent, parents[i])
                out[i] = cloud[parent]
        else:
            for i in range(count):
                parent = max(parent, parents[i])
                for state in range(n_states):
                    out[self.place(i) + state * LANES] = cloud[self.place(parent) + state * LANES]
        for i in range(count, self.n_groups * LANES):
            for state in range(n_states):
                out[self.place(i) + state * LANES] = out[state * LANES]
        self.cloud, self.spare = self.spare, self.cloud
