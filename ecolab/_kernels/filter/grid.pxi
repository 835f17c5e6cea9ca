# The grid filter for one state. It is a Gaussian sum filter (Alspach and Sorenson 1972, IEEE
# Transactions on Automatic Control 17, 439-448) whose components are laid afresh on an even grid
# at every step, as in the point-mass filter of Kitagawa (1987, Journal of the American Statistical
# Association 82, 1032-1041). One step is:
#
# 1. `predict`: flow.pxi moves each component's mean, variance and skewness. A component is narrow,
#    so its moment closure is accurate however wide or lopsided their sum may be.
# 2. `regrid`: their sum, times the count's likelihood, is evaluated on a new grid that is centred
#    and spaced for that product. Its integral is the density of the count, or *evidence*.
# 3. `deconvolve`: the values at the nodes become the weights of new components.
#
# Point masses would need a spacing finer than the process noise, which may be zero. Overlapping
# Gaussians stay smooth whatever the noise. The chance that N = 0 is kept apart, as `extinct`.
#
# A *flat* start is a diffuse prior on x. counting.pxi defines a *whole* count. The limits and
# margins below are tuning, not theory; `Filter.resolved` checks the result against a finer grid.

# The variance of a new component, in squared spacings. Equal Gaussians that overlap this much have
# a sum whose ripple is only 2 exp(-2 π² OVERLAP), or 1.4e-5.
cdef double OVERLAP = 0.6
# A grid spans at most this many standard deviations, each taken as under 1/√2 (see `regrid`).
cdef double WIDEST_GRID = 400


@cython.final
cdef class Grid:
    cdef Flow flow
    cdef double spacing, half_width
    cdef double start, dx  # Node j is at x = start + j dx.
    cdef double alive, extinct  # The sum of the weights, and the chance that N = 0.
    cdef Py_ssize_t size, most_nodes
    # Of each component. A skew is a sixth of its skewness, and flow.pxi defines a sensitivity.
    cdef double[::1] weights, means, variances, skews, sensitivities
    # At each node.
    cdef double[::1] density, log_density
    cdef object rows

    def __init__(self, Flow flow, double spacing, double half_width):
        """``spacing`` and ``half_width`` are in standard deviations of x."""
        self.flow, self.spacing, self.half_width = flow, spacing, half_width
        flow.skewed = True
        self.most_nodes = <Py_ssize_t>(WIDEST_GRID / spacing)
        self.rows = np.empty((7, self.most_nodes + 4))
        self.weights, self.means, self.variances, self.skews, self.sensitivities = self.rows[:5]
        self.density, self.log_density = self.rows[5:]

    def filter(
        self,
        const double[:, ::1] points,
        const double[:, :, ::1] censuses,
        const Py_ssize_t[::1] census_of,
        bint whole,
        const double[::1] stationary_from=None,
        bint recording=False,
    ):
        """As `gaussian_filter`. A record lists the components before and after each update."""
        cdef Py_ssize_t count = points.shape[0], point, step, time
        cdef double[::1] totals = np.zeros(count)
        cdef double[:, :, :, ::1] predicted = np.zeros((count, censuses.shape[1], 1, 2))
        cdef Flow flow = self.flow
        cdef double value, observation_variance
        cdef Gaussian prior
        records = [[] for _ in range(count if recording else 0)]
        flow.n_rows = flow.sensitivities + recording
        for point in range(count):
            check_cancelled()
            with nogil:
                flow.load(points, point, point)
                observation_variance = points[point, points.shape[1] - 1]
                self.begin(points[point, 0])
                if stationary_from is not None and not self.burn_in(stationary_from[0]):
                    totals[point] = -INFINITY
                    continue
                for step in range(flow.lengths.shape[0]):
                    if step % 64 == 63:
                        with gil:
                            check_cancelled()
                    prior = self.predict(step)
                    time, value = flow.ends_at[step], NAN
                    if time >= 0:
                        value = censuses[census_of[point], time, 0]
                        predicted[point, time, 0, 0] = prior.mean
                        predicted[point, time, 0, 1] = prior.variance
                    if recording:
                        with gil:
                            before = self.components()
                    totals[point] += self.update(
                        prior, count_of(value, whole, observation_variance)
                    )
                    if not isfinite(totals[point]):
                        totals[point] = -INFINITY
                        break
                    if recording:
                        with gil:
                            records[point].append((before, self.components()))
        return np.asarray(totals), np.asarray(predicted), records

    cdef components(self):
        return self.rows[:5, :self.size].copy()

    cdef void begin(self, double x) noexcept nogil:
        # With no components and nothing extinct, every x is as likely as any other.
        self.size, self.alive, self.extinct = 0 if isnan(x) else 1, 1, 0
        self.weights[0], self.means[0], self.variances[0] = 1, x, TINY
        self.skews[0], self.sensitivities[0] = 0, 1

    cdef bint burn_in(self, double x) noexcept nogil:
        # Run from x, given survival, and say whether the distribution became stationary.
        cdef Gaussian now, before = Gaussian(INFINITY, 0)
        cdef int _iteration
        self.begin(x)
        for _iteration in range(MOST_BURN_IN_STEPS):
            now = self.predict(self.flow.first_moving)
            if self.alive == 0:
                return False
            self.alive, self.extinct = 1, 0
            if not isfinite(self.update(now, count_of(NAN, False, 0))):
                return False
            if fabs(now.mean - before.mean) + fabs(now.variance - before.variance) < 1e-8:
                return True
            before = now
        return False

    cdef Gaussian predict(self, Py_ssize_t step) noexcept nogil:
        # Move the components over a step, and give the mean and variance of their sum.
        cdef Py_ssize_t first = 0, j
        cdef double mean = 0, variance = 0, total = 0
        cdef int i
        if not self.flow.discrete:
            # A component that spreads far faster than the noise explains is on its way to zero.
            self.flow.most_variance = (
                1 + 4 * self.flow.process_variance[0] * self.flow.lengths[step]
            )
        while first < self.size:
            for i in range(LANES):
                # Spare lanes are idle. The rows are m, P, k and the sensitivity.
                j = min(first + i, self.size - 1)
                self.flow.moments[0][i], self.flow.moments[1][i] = self.means[j], self.variances[j]
                self.flow.moments[2][i], self.flow.moments[3][i] = 0, 1
                self.flow.fate[i] = FOLLOWED if first + i < self.size else LOST
            self.flow.predict(step)
            for i in range(min(<Py_ssize_t>LANES, self.size - first)):
                self.read_lane(first + i, i)
            first += LANES
        for j in range(self.size):
            total += self.weights[j]
            mean += self.weights[j] * self.means[j]
        if self.size:
            self.alive = total
        mean /= total
        for j in range(self.size):
            variance += self.weights[j] * (self.variances[j] + (self.means[j] - mean) ** 2)
        return Gaussian(mean, variance / total)

    cdef inline void read_lane(self, Py_ssize_t j, int lane) noexcept nogil:
        cdef double variance = max(self.flow.moments[1][lane], TINY)
        cdef double skewness = self.flow.moments[2][lane] / (variance * sqrt(variance))
        if self.flow.fate[lane] != FOLLOWED:
            self.extinct += self.weights[j] * (self.flow.fate[lane] == EXTINCT)
            self.weights[j] = 0
            return
        self.means[j], self.variances[j] = self.flow.moments[0][lane], variance
        # The expansion in `add_component` holds only for a mild skewness.
        self.skews[j] = clamped(skewness / 6, -0.2, 0.2)
        self.sensitivities[j] = self.flow.moments[3][lane]

    cdef double update(self, Gaussian prior, Count count) noexcept nogil:
        # Lay a new grid, and give the log-likelihood of the count: 0 if there is none, or if it is
        # the first of a flat start. `evidence` ends as that logarithm.
        cdef bint counted = not isnan(count.value), flat = self.size == 0 and self.extinct == 0
        cdef double surprise = 0, evidence, total
        cdef Gaussian posterior = prior
        if rules_out_extinction(count):
            self.extinct = 0
        if not self.alive > 1e-200:
            self.size = self.alive = 0
            if self.extinct == 0:
                return -INFINITY
            evidence, self.extinct = self.extinct, 1
            return vector_log(evidence)
        if flat:
            posterior = from_count_alone(count)
        elif counted:
            posterior = updated(prior, count)
            # Half the squared standardised innovation. exp(-500) is still a double.
            surprise = min(misfit(prior, posterior, count), 500)
        evidence = self.regrid(posterior, count, surprise, flat)
        if not isfinite(evidence):
            return -INFINITY
        if counted and not flat:
            if self.extinct > 0:
                # The count is 0, which is certain if the population is extinct.
                total = vector_exp(evidence) + self.extinct
                evidence, self.extinct = vector_log(total), self.extinct / total
                self.alive = 1 - self.extinct
            else:
                self.alive = 1
                # `log_likelihood` leaves out the normal density's constant.
                evidence -= 0 if count.whole else 0.5 * vector_log(2 * M_PI * count.variance)
        self.deconvolve()
        return evidence if counted and not flat else 0

    cdef double regrid(
        self, Gaussian posterior, Count count, double surprise, bint flat
    ) noexcept nogil:
        # Fill `log_density` for prior times likelihood, and give the logarithm of its integral.
        # `posterior` is a rough guess at that product, on which the grid is centred.
        cdef bint counted = not isnan(count.value)
        # Log densities matter down to this depth. A surprising count makes far tails matter.
        cdef double depth = 0.5 * self.half_width**2 + surprise
        # How many standard deviations of each component lie above that depth, with a margin. They
        # borrow the row of `log_density`, which is filled only after their last use.
        cdef double* half_widths = &self.log_density[0]
        cdef double* density = &self.density[0]
        cdef double low = INFINITY, high = -INFINITY, top = -INFINITY, total = 0, dx, width, lost
        cdef Py_ssize_t j, below = 1, above = 1, nodes
        # However wide the density, a model may bend within a unit of ln N. So the standard
        # deviation that sets the spacing levels off at 1/√2.
        dx = self.spacing * sqrt(posterior.variance / (1 + 2 * posterior.variance))
        for j in range(self.size):
            half_widths[j] = sqrt(2 * max(depth + 2 + vector_log(self.weights[j] / self.alive), 0))
        for j in range(self.size):
            if half_widths[j] > 0:
                width = half_widths[j] * sqrt(self.variances[j])
                low, high = min(low, self.means[j] - width), max(high, self.means[j] + width)
        if flat:
            low, high = -INFINITY, INFINITY
        # Extend the grid each way, until either the prior or the likelihood is negligible.
        while above < self.most_nodes and posterior.mean + above * dx < high and not (
            counted and log_likelihood(count, posterior.mean + above * dx) < -depth
        ):
            above += 1
        while below + above + 1 < self.most_nodes and posterior.mean - below * dx > low and not (
            counted and log_likelihood(count, posterior.mean - below * dx) < -depth
        ):
            below += 1
        nodes = below + above + 1
        if nodes > self.most_nodes:
            return -INFINITY
        self.start, self.dx = posterior.mean - below * dx, dx
        if nodes == self.most_nodes and not rules_out_extinction(count):
            # An overshoot can crash a population by hundreds of units of ln N, so the lower tail
            # may outrun any grid. What lies beyond is as good as extinct.
            for j in range(self.size):
                lost = 0.5 * self.weights[j] * erfc(
                    (self.means[j] - self.start) / sqrt(2 * self.variances[j])
                )
                self.alive -= lost
                self.extinct += lost

        for j in range(nodes):
            density[j] = 1 if flat else 1e-300
        for j in range(self.size):
            if half_widths[j] > 0:
                self.add_component(j, half_widths[j] + 1, nodes)
        for j in range(nodes):
            self.log_density[j] = vector_log(density[j])
        if counted:
            for j in range(nodes):
                self.log_density[j] += log_likelihood(
                    count, posterior.mean + (<int>j - <int>below) * dx
                )
        for j in range(nodes):
            top = max(top, self.log_density[j])
        for j in range(nodes):
            density[j] = vector_exp(self.log_density[j] - top)
        for j in range(nodes):
            total += density[j]
            self.log_density[j] -= top
        self.size = nodes
        # A peak so near the floor of 1e-300, or exp(-691), means that no component reached it.
        return top + vector_log(total * dx) if top > -680 else -INFINITY

    cdef inline void add_component(
        self, Py_ssize_t j, double half_width, Py_ssize_t nodes
    ) noexcept nogil:
        # Add a skewed Gaussian to `density`. With u for the standardised x and s for the skew, the
        # Cornish-Fisher expansion says that z = u - s (u² - 1) is normal. The cubic terms added
        # here make z always rise. The density is that of z, times dz/du.
        cdef double per_sd = 1 / sqrt(self.variances[j]), skew = self.skews[j], u, z, bent
        cdef double origin = (self.start - self.means[j]) * per_sd, stride = self.dx * per_sd
        cdef double height = self.weights[j] * per_sd / sqrt(2 * M_PI), square = skew * skew
        cdef int first = <int>clamped((-half_width - origin) / stride, 0, nodes)
        cdef int stop = <int>clamped((half_width - origin) / stride + 1, 0, nodes), i
        cdef double* density = &self.density[0]
        # Whole vectors are quicker than a remainder, and the row has room for the excess.
        for i in range(first, first + ((stop - first + 3) & ~3)):
            u = origin + i * stride
            bent = skew * u
            z = skew + u * (1 + square + bent * (bent * (4. / 3) - 1))
            density[i] += height * (1 + square + bent * (4 * bent - 2)) * vector_exp(-0.5 * z * z)

    cdef void deconvolve(self) noexcept nogil:
        # Components weighted by the density would blur it, adding their own variance. So fit a
        # parabola to the log density at each node, which describes a Gaussian, and take the weight
        # from that Gaussian with OVERLAP removed from its variance. Then trim the faint ends.
        cdef double* logs = &self.log_density[0]
        cdef double* sharp = &self.density[0]
        cdef double slope, narrowing, total = 0, faint = vector_exp(-0.5 * self.half_width**2)
        cdef Py_ssize_t j, first = 1, last = self.size - 2
        # In spacings, that Gaussian's variance V is -1 / (the second difference), and
        # `narrowing` is V / (V - OVERLAP). The limits hold where a parabola fits badly.
        for j in range(1, self.size - 1):
            slope = 0.5 * (logs[j + 1] - logs[j - 1])
            narrowing = 1 / clamped(1 + OVERLAP * (logs[j + 1] - 2 * logs[j] + logs[j - 1]), .4, 2)
            sharp[j] = sqrt(narrowing) * vector_exp(
                logs[j] - 0.5 * OVERLAP * min(slope * slope, 100) * narrowing
            )
        for j in range(1, self.size - 1):
            total += sharp[j]
        while first < last and sharp[first] < faint * total:
            first += 1
        while first < last and sharp[last] < faint * total:
            last -= 1
        self.size = last - first + 1
        for j in range(self.size):
            self.weights[j] = sharp[first + j] * (self.alive / total)
            self.means[j] = self.start + (first + j) * self.dx
            self.variances[j] = OVERLAP * self.dx * self.dx
            self.skews[j], self.sensitivities[j] = 0, 1
