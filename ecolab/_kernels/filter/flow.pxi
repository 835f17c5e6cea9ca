# The predict step: how the moments of x = ln N change over one step of time, for LANES at once.
# A *lane* holds one distribution (see lanes.pxd). filters.pyx defines a *point* and a *step*.
#
# An equation dN = F(N) dt + σ N dW becomes dx = g(x) dt + σ dW, with g = F(N)/N - σ²/2 by Itô's
# formula. Each moment's rate of change depends on higher moments. *Moment closure* ends that chain:
# g is expanded to second order about the mean, and cumulants above the third are dropped. With J
# for the Jacobian of g and H for its Hessian (one for each state), the mean m, the covariance P and
# the third cumulant k then follow
#     m' = g + tr(H P) / 2,    P' = J P + P Jᵀ + H k + σ² I,    k' = 3 J k + 3 H P².
# Only the grid filter, which has one state, keeps k. Without it this is the second-order Gaussian
# filter (Särkkä and Solin 2019, Applied Stochastic Differential Equations, Cambridge). Classical
# Runge-Kutta substeps solve these equations. Their lengths vary smoothly with the parameters, so
# that the likelihood can be differenced.
#
# A map N → f(N) exp(σ Z), with Z standard normal, becomes x → g(x) + σ Z, with g = ln f(N). For a
# Gaussian x the same expansion gives, with b = tr(H P) / 2,
#     m → g + b,    P → J P Jᵀ + 2 diag(b²) + σ² I,    k → 6 J² P b + 8 b³.
# With several states, 2 diag(b²) only approximates the full term, tr(H[a] P H[c] P) / 2 in P[a, c].
#
# J and H are differences over √3 standard deviations: central ones, but forward for the mixed terms
# of H. The *probes*, at which g is evaluated, are an unscented filter's sigma points. For one state
# this is three-point Gauss-Hermite quadrature, so J and H describe g over the whole Gaussian and
# not only at its mean (Ito and Xiong 2000, IEEE Transactions on Automatic Control 45, 910-927).
#
# Every quantity is a Row, and the loops over its lanes, i, are those that the compiler vectorises.

ctypedef double[LANES] Row
ctypedef Row* Rows

cpdef enum Fate:
    FOLLOWED  # The lane's moments are still valid.
    EXTINCT  # The population of a model with one state has fallen to zero.
    LOST  # It blew up, or changed too fast to follow.


cdef inline void add_product(Write total, Read first, Read second) noexcept nogil:
    cdef int i
    for i in range(LANES):
        total[i] += first[i] * second[i]


cdef inline void clear(Rows rows, int count) noexcept nogil:
    memset(rows, 0, count * sizeof(Row))


@cython.final
cdef class Flow:
    """The moments of LANES distributions, and the methods that move them in time.

    With n states, ``moments`` has n rows for m; n² for P, with P[a, b] in row n + a n + b; one for
    k; and n² for the *sensitivities*: the derivatives of the present means by those at the last
    count. They are Kalman's transition matrix A, which follows A' = J A, and only smoothing needs
    them. The first ``n_rows`` are kept up to date.
    """

    cdef Rates rates
    cdef bint discrete, skewed  # Whether the model is a map, and whether k is kept.
    cdef int n, n_arguments, n_rows
    cdef int sensitivities  # The first row of these.
    cdef double substep  # A substep's length, times the fastest rate.
    cdef double stiffest  # The most that a step's length, times that rate, may be.
    cdef double most_variance  # A lane whose variance reaches this is given up.
    # The columns of a StepTable. Arguments that are `forced` change linearly within a step.
    cdef const double[::1] lengths
    cdef const Py_ssize_t[::1] forced, ends_at
    cdef const double[:, ::1] levels, slopes
    cdef Py_ssize_t first_moving  # The first step that takes any time.
    cdef list arrays  # What the rows point into.
    # Runge and Kutta's trial moments, their rates of change, and the sum that they build.
    cdef Rows moments, arguments, stage, change, total
    # N at the mean, and where g is probed. Each x is offset by ln(offset_factor) = 1 / per_offset.
    cdef Rows sizes, probe, offset_factor, per_offset
    # g at the mean and either side of it; then J, and tr(H P) / 2.
    cdef Rows centre, above, below, jacobian, hessian_term
    # The time since the step began, the time left, the substep's length, and the sign of g.
    cdef Row process_variance, clock, remaining, dt, direction
    cdef int[LANES] fate

    def __init__(self, size_t address, int n_states, int n_arguments, bint discrete, steps,
                 double substep, double stiffest):
        n = self.n = n_states
        self.rates, self.discrete, self.n_arguments = <Rates>address, discrete, n_arguments
        self.substep, self.stiffest, self.most_variance = substep, stiffest, INFINITY
        self.lengths, self.ends_at, self.forced = steps.lengths, steps.ends_at, steps.forced
        self.levels, self.slopes = steps.levels, steps.slopes
        self.first_moving = (steps.lengths > 0).argmax()
        self.n_rows = self.sensitivities = n + n * n + 1
        self.arrays = []
        self.arguments = self.new_rows(n_arguments + 1)
        most = self.sensitivities + n * n
        self.moments, self.stage = self.new_rows(most), self.new_rows(most)
        self.change, self.total = self.new_rows(most), self.new_rows(most)
        self.sizes, self.probe, self.centre = self.new_rows(n), self.new_rows(n), self.new_rows(n)
        self.offset_factor, self.per_offset = self.new_rows(n), self.new_rows(n)
        self.above, self.below = self.new_rows(n * n), self.new_rows(n * n)
        self.jacobian, self.hessian_term = self.new_rows(n * n), self.new_rows(n)

    cdef Rows new_rows(self, int count):
        cdef double[::1] memory = aligned_zeros(count * LANES)
        self.arrays.append(memory)
        return <Rows>&memory[0]

    cdef void load(
        self, const double[:, ::1] points, Py_ssize_t first, Py_ssize_t last
    ) noexcept nogil:
        # Start a lane at each of these points, with no variance. Spare lanes repeat the last.
        cdef const double* point
        cdef int row, i
        clear(self.moments, self.n_rows)
        for i in range(LANES):
            point = &points[min(first + i, last), 0]
            for row in range(self.n):
                self.moments[row][i] = point[row]
            for row in range(self.n_arguments):
                self.arguments[row][i] = point[self.n + row]
            self.process_variance[i] = point[self.n + self.n_arguments]
            self.fate[i] = FOLLOWED if first + i <= last else LOST

    cdef void reset_sensitivities(self) noexcept nogil:
        cdef int a
        clear(self.moments + self.sensitivities, self.n * self.n)
        for a in range(self.n):
            fill(LANES, 1, self.moments[self.sensitivities + a * self.n + a])

    cdef void growth(self, Rows out) noexcept nogil:
        # Find g, but for its -σ²/2, at the sizes in `probe`.
        cdef int a, i
        self.rates(self.probe[0], self.arguments[0], out[0], LANES)
        for a in range(self.n):
            for i in range(LANES):
                if self.discrete:
                    out[a][i] = vector_log(0 if out[a][i] < 0 else out[a][i])
                else:
                    out[a][i] /= self.probe[a][i]

    cdef void raise_probe(self, int a) noexcept nogil:
        # Put state a of the probe one offset above its mean.
        cdef int i
        for i in range(LANES):
            self.probe[a][i] = self.sizes[a][i] * self.offset_factor[a][i]

    cdef void differentiate(self, Rows moments, Py_ssize_t step, double share) noexcept nogil:
        # Find g, J and tr(H P) / 2 for these moments, `share` of the way into a substep.
        cdef int n = self.n, a, b, c, i
        cdef Row hessian
        cdef double offset
        # Set the parameters that change with time.
        for a in range(self.forced.shape[0]):
            for i in range(LANES):
                self.arguments[self.forced[a]][i] = self.levels[step, a] + self.slopes[step, a] * (
                    self.clock[i] + share * self.dt[i]
                )
        # Centre the probe, and choose the offsets.
        for a in range(n):
            for i in range(LANES):
                # Within these limits, even N² fits in a double.
                self.sizes[a][i] = vector_exp(clamped(moments[a][i], -300, 300))
            for i in range(LANES):
                # An offset of at least 1e-4 keeps rounding out of the second differences.
                offset = sqrt(clamped(3 * moments[n + a * n + a][i], 1e-8, 100))
                self.offset_factor[a][i], self.per_offset[a][i] = vector_exp(offset), 1 / offset
            self.probe[a] = self.sizes[a]
        self.growth(self.centre)
        clear(self.hessian_term, n)
        # Offsetting one state at a time gives J and the diagonal of H.
        for b in range(n):
            self.raise_probe(b)
            self.growth(self.above + b * n)
            for i in range(LANES):
                self.probe[b][i] = self.sizes[b][i] / self.offset_factor[b][i]
            self.growth(self.below + b * n)
            self.probe[b] = self.sizes[b]
            for a in range(n):
                for i in range(LANES):
                    self.jacobian[a * n + b][i] = 0.5 * self.per_offset[b][i] * (
                        self.above[b * n + a][i] - self.below[b * n + a][i]
                    )
                    hessian[i] = 0.5 * self.second_derivative(a, b, i)
                add_product(self.hessian_term[a], hessian, moments[n + b * n + b])
        # Offsetting two gives the rest of H. The first rows of `below` are free to hold g there.
        for b in range(n):
            for c in range(b):
                self.raise_probe(b)
                self.raise_probe(c)
                self.growth(self.below)
                self.probe[b] = self.sizes[b]
                self.probe[c] = self.sizes[c]
                for a in range(n):
                    for i in range(LANES):
                        hessian[i] = self.per_offset[b][i] * self.per_offset[c][i] * (
                            self.below[a][i] - self.above[b * n + a][i]
                            - self.above[c * n + a][i] + self.centre[a][i]
                        )
                    add_product(self.hessian_term[a], hessian, moments[n + b * n + c])

    cdef inline double second_derivative(self, int a, int b, int i) noexcept nogil:
        # Of g[a] by x[b], in lane i.
        return self.per_offset[b][i] * self.per_offset[b][i] * (
            self.above[b * self.n + a][i] + self.below[b * self.n + a][i] - 2 * self.centre[a][i]
        )

    cdef void times_jacobian(self, Rows out, Rows matrix) noexcept nogil:
        # out = J matrix
        cdef int n = self.n, a, b, c
        clear(out, n * n)
        for a in range(n):
            for b in range(n):
                for c in range(n):
                    add_product(out[a * n + b], self.jacobian[a * n + c], matrix[c * n + b])

    cdef void find_change(self, Rows moments, Py_ssize_t step, double share) noexcept nogil:
        # Put the right-hand sides of the moment equations in `change`.
        cdef int n = self.n, a, b, i
        cdef Rows change = self.change
        cdef double hessian, cumulant, variance
        self.differentiate(moments, step, share)
        self.times_jacobian(change + n, moments + n)
        for a in range(n):
            for i in range(LANES):
                change[a][i] = (
                    self.centre[a][i] + self.hessian_term[a][i] - 0.5 * self.process_variance[i]
                )
                change[n + a * n + a][i] += change[n + a * n + a][i] + self.process_variance[i]
            for b in range(a):
                for i in range(LANES):
                    change[n + a * n + b][i] += change[n + b * n + a][i]
                change[n + b * n + a] = change[n + a * n + b]
        if self.skewed:
            # With one state, rows 0, 1 and 2 are m, P and k.
            for i in range(LANES):
                hessian = self.second_derivative(0, 0, i)
                variance, cumulant = moments[1][i], moments[2][i]
                change[1][i] += hessian * cumulant
                change[2][i] = 3 * (self.jacobian[0][i] * cumulant + hessian * variance * variance)
        if self.n_rows > self.sensitivities:
            self.times_jacobian(change + self.sensitivities, moments + self.sensitivities)

    cdef bint begin_step(self, double length, const int* settled) noexcept nogil:
        # Start the clocks, and say whether any lane has to move. `settled`, unless it is NULL,
        # marks lanes that are stationary already.
        cdef bint moving = False
        cdef int i
        for i in range(LANES):
            self.clock[i] = self.dt[i] = self.direction[i] = 0
            self.remaining[i] = length * (self.fate[i] == FOLLOWED and not (settled and settled[i]))
            moving |= self.remaining[i] > 0
        return moving

    cdef void burn_in_once(self, const int* settled) noexcept nogil:
        # One substep towards a stationary state. Its length changes the route, but not the end,
        # so it is long, and the step's own end is put far off.
        cdef Py_ssize_t step = self.first_moving
        self.begin_step(1e3 * self.lengths[step], settled)
        if self.discrete:
            self.map_once(step)
        else:
            self.runge_kutta(step, 0.6)
        self.drop_failures(False)

    cdef void predict(self, Py_ssize_t step) noexcept nogil:
        # Move every lane that is still followed to the end of the step.
        cdef double length = self.lengths[step]
        cdef int _substep, most = <int>(self.stiffest / self.substep)
        if length == 0 or not self.begin_step(length, NULL):
            return
        if self.discrete:
            self.map_once(step)
            self.drop_failures(False)
            return
        for _substep in range(most):
            self.runge_kutta(step, self.substep)
            if not self.drop_failures(_substep == most - 1):
                return

    cdef void map_once(self, Py_ssize_t step) noexcept nogil:
        # Build the next generation's moments in `stage`. `change` holds J P on the way.
        cdef int n = self.n, a, b, c, i
        cdef Rows new = self.stage
        cdef double slope, shift
        self.differentiate(self.moments, step, 0)
        self.times_jacobian(self.change, self.moments + n)
        clear(new, self.n_rows)
        for a in range(n):
            for i in range(LANES):
                shift = self.hessian_term[a][i]
                new[a][i] = self.centre[a][i] + shift
                new[n + a * n + a][i] = self.process_variance[i] + 2 * shift**2
            for b in range(n):
                for c in range(n):
                    add_product(
                        new[n + a * n + b], self.change[a * n + c], self.jacobian[b * n + c]
                    )
        if self.skewed:
            for i in range(LANES):
                slope, shift = self.jacobian[0][i], self.hessian_term[0][i]
                new[2][i] = shift * (6 * slope**2 * self.moments[1][i] + 8 * shift**2)
        if self.n_rows > self.sensitivities:
            self.times_jacobian(new + self.sensitivities, self.moments + self.sensitivities)
        for i in range(LANES):
            self.dt[i], self.remaining[i] = self.remaining[i], 0
            # A probe that maps to zero marks a population that is dying out.
            if self.above[0][i] == -INFINITY or self.below[0][i] == -INFINITY:
                self.direction[i] = -1
        self.accept(new)

    cdef void runge_kutta(self, Py_ssize_t step, double substep) noexcept nogil:
        cdef int n = self.n, a, b, i, row, stage
        cdef Row rate, fastest, advance, weight
        cdef double share, length = self.lengths[step]
        self.find_change(self.moments, step, 0)
        # The fastest rate sets the substep. No eigenvalue of J exceeds the largest sum of a row of
        # |J|. Adding |g| / 2 also limits how far x can move before J is found again.
        fill(LANES, 1e-300, fastest)
        for a in range(n):
            for i in range(LANES):
                rate[i] = 0.5 * fabs(self.centre[a][i])
            for b in range(n):
                for i in range(LANES):
                    rate[i] += fabs(self.jacobian[a * n + b][i])
            for i in range(LANES):
                fastest[i] = larger(rate[i], fastest[i])
        self.direction = self.centre[0]
        for i in range(LANES):
            self.dt[i] = min(self.remaining[i], substep / fastest[i])
            # A population that reaches zero or infinity within the step takes ever shorter
            # substeps. NaN makes its lane fail.
            self.dt[i] += NAN if fastest[i] * length > 1e8 and self.remaining[i] > 0 else 0

        memcpy(self.total, self.moments, self.n_rows * sizeof(Row))
        for stage in range(4):
            share = 1 if stage == 2 else 0.5
            for i in range(LANES):
                advance[i] = share * self.dt[i]
                weight[i] = self.dt[i] * (1. / 3 if 0 < stage < 3 else 1. / 6)
            for row in range(self.n_rows):
                add_product(self.total[row], weight, self.change[row])
                self.stage[row] = self.moments[row]
                add_product(self.stage[row], advance, self.change[row])
            if stage < 3:
                self.find_change(self.stage, step, share)
        for i in range(LANES):
            self.clock[i] += self.dt[i]
            self.remaining[i] -= self.dt[i]
        self.accept(self.total)

    cdef void accept(self, Rows new) noexcept nogil:
        # Take the new moments, in the lanes that have moved.
        cdef double before, after
        cdef int row, i
        for row in range(self.n_rows):
            for i in range(LANES):
                before, after = self.moments[row][i], new[row][i]
                self.moments[row][i] = before if self.dt[i] == 0 else after

    cdef bint drop_failures(self, bint out_of_substeps) noexcept nogil:
        # Give up the lanes that cannot be followed, and say whether any other has further to go.
        cdef int n = self.n, a, i
        cdef bint moving = False, sound, falling
        for i in range(LANES):
            sound = not (out_of_substeps and self.remaining[i] > 0)
            for a in range(n):
                # Both tests also fail for NaN.
                sound &= fabs(self.moments[a][i]) < 1e6
                sound &= 0 <= self.moments[n + a * n + a][i] < self.most_variance
            if not sound and self.fate[i] == FOLLOWED:
                falling = self.direction[i] < 0 and not out_of_substeps
                self.fate[i] = EXTINCT if n == 1 and falling else LOST
            if self.fate[i] != FOLLOWED:
                self.remaining[i] = 0
            moving |= self.remaining[i] > 0
        return moving

    def transition(self, const double[:, ::1] points, Py_ssize_t step):
        """From each point's known logarithms, give the mean, covariance and fate a step later."""
        cdef Py_ssize_t count = points.shape[0], first
        cdef int n = self.n, row, i
        cdef double[:, ::1] out = np.empty((count, n + n * n))
        cdef int[::1] fates = np.empty(count, np.intc)
        for first in range(0, count, LANES):
            if first % 1024 == 0:
                check_cancelled()
            with nogil:
                self.load(points, first, count - 1)
                self.predict(step)
                for i in range(min(<Py_ssize_t>LANES, count - first)):
                    fates[first + i] = self.fate[i]
                    for row in range(n + n * n):
                        out[first + i, row] = self.moments[row][i]
        moments = np.asarray(out)
        return moments[:, :n], moments[:, n:].reshape(count, n, n), np.asarray(fates)
