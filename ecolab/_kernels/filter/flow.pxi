# How a narrow bell curve in x = ln N moves, widens and leans over one leg, for LANES at once.
#
# For an equation, dx = g(x) dt + σ dW with g = F(N)/N - σ²/2. With J and H for the slope and the
# curvature of g, the mean m, variance P and third cumulant k follow
#     m' = g + H P / 2,    P' = 2 J P + H k + σ²,    k' = 3 J k + 3 H P²,
# by Runge-Kutta steps whose lengths vary smoothly with the parameters. J and H are differences
# over √3 standard deviations, which is three-point Gauss-Hermite quadrature.

cpdef enum Fate:
    FOLLOWED
    EXTINCT
    LOST


cdef inline double clamped(double value, double low, double high) noexcept nogil:
    return low if value < low else (high if value > high else value)


cdef inline void add_product(Write total, Read first, Read second) noexcept nogil:
    cdef int i
    for i in range(LANES):
        total[i] += first[i] * second[i]


cdef inline void set_all(Write row, double value, Py_ssize_t rows) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(rows * LANES):
        row[i] = value


cdef inline void copy_rows(Write target, Read source, Py_ssize_t rows) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(rows * LANES):
        target[i] = source[i]


@cython.final
cdef class Flow:
    """The rows of ``moments`` are the means, the covariances, the third cumulant and the gains.

    A gain is the slope of a final mean against an initial one, which only smoothing needs.
    """

    cdef Rates rates
    cdef bint discrete, leaning
    cdef int n, n_arguments, n_rows, covariances, third, gains
    cdef double step, patience, widest
    cdef const double[::1] lengths
    cdef const Py_ssize_t[::1] forced, ends_at
    cdef const double[:, ::1] levels, slopes
    cdef double[:, ::1] moments, arguments, stage, change, total
    cdef double[:, ::1] sizes, probe, ratio, reach, centre, above, below, jacobian, bend
    cdef double[LANES] weather, clock, left, dt, heading
    cdef int[LANES] fate
    cdef object checkpoint

    def __init__(self, size_t address, int n_states, int n_arguments, bint discrete, legs,
                 double step, double patience, checkpoint):
        n = self.n = n_states
        self.rates, self.discrete, self.n_arguments = <Rates>address, discrete, n_arguments
        self.step, self.patience, self.widest = step, patience, INFINITY
        self.lengths, self.ends_at, self.forced = legs.lengths, legs.ends_at, legs.forced
        self.levels, self.slopes, self.checkpoint = legs.levels, legs.slopes, checkpoint
        self.covariances, self.third, self.gains = n, n + n * n, n + n * n + 1
        self.n_rows = self.gains
        self.arguments = np.zeros((n_arguments + 1, LANES))
        self.moments, self.stage, self.change, self.total = np.zeros((4, self.gains + n * n, LANES))
        self.sizes, self.probe, self.ratio, self.reach, self.centre, self.bend = np.zeros(
            (6, n, LANES)
        )
        self.above, self.below, self.jacobian = np.zeros((3, n * n, LANES))

    cdef void load(self, int lane, const double* point) noexcept nogil:
        cdef int row
        for row in range(self.n_arguments):
            self.arguments[row, lane] = point[self.n + row]
        self.weather[lane] = point[self.n + self.n_arguments]
        self.fate[lane] = FOLLOWED

    cdef void restart_gains(self) noexcept nogil:
        cdef int a
        set_all(&self.moments[self.gains, 0], 0, self.n * self.n)
        for a in range(self.n):
            set_all(&self.moments[self.gains + a * self.n + a, 0], 1, 1)

    cdef void growth(self, double* out) noexcept nogil:
        # At the sizes in `probe`: the rate per head, or for a map the next logarithm.
        cdef double* sizes = &self.probe[0, 0]
        cdef int i
        self.rates(sizes, &self.arguments[0, 0], out, LANES)
        if self.discrete:
            for i in range(self.n * LANES):
                out[i] = vector_log(0 if out[i] < 0 else out[i])
        else:
            for i in range(self.n * LANES):
                out[i] /= sizes[i]

    cdef void move_probe(self, int a, int side) noexcept nogil:
        cdef double* probe = &self.probe[a, 0]
        cdef const double* sizes = &self.sizes[a, 0]
        cdef const double* ratio = &self.ratio[a, 0]
        cdef int i
        if side == 0:
            copy_rows(probe, sizes, 1)
        elif side > 0:
            for i in range(LANES):
                probe[i] = sizes[i] * ratio[i]
        else:
            for i in range(LANES):
                probe[i] = sizes[i] / ratio[i]

    cdef void survey(self, const double* moments, Py_ssize_t leg, double share) noexcept nogil:
        # Find g (`centre`), J (`jacobian`) and H P / 2 (`bend`), `share` of the way into a step.
        cdef int n = self.n, a, b, c, i
        cdef double[LANES] first, second
        cdef const double* variance
        for a in range(self.forced.shape[0]):
            for i in range(LANES):
                first[i] = self.levels[leg, a] + self.slopes[leg, a] * (
                    self.clock[i] + share * self.dt[i]
                )
            copy_rows(&self.arguments[self.forced[a], 0], first, 1)
        for a in range(n):
            variance = &moments[(n + a * n + a) * LANES]
            for i in range(LANES):
                first[i] = vector_exp(clamped(moments[a * LANES + i], -300, 300))
            copy_rows(&self.sizes[a, 0], first, 1)
            copy_rows(&self.probe[a, 0], first, 1)
            for i in range(LANES):
                first[i] = sqrt(clamped(3 * variance[i], 1e-8, 100))
                second[i] = vector_exp(first[i])
                first[i] = 1 / first[i]
            copy_rows(&self.reach[a, 0], first, 1)
            copy_rows(&self.ratio[a, 0], second, 1)
        self.growth(&self.centre[0, 0])
        set_all(&self.bend[0, 0], 0, n)
        for b in range(n):
            self.move_probe(b, 1)
            self.growth(&self.above[b * n, 0])
            self.move_probe(b, -1)
            self.growth(&self.below[b * n, 0])
            self.move_probe(b, 0)
            variance = &moments[(n + b * n + b) * LANES]
            for a in range(n):
                for i in range(LANES):
                    first[i] = 0.5 * self.reach[b, i] * (
                        self.above[b * n + a, i] - self.below[b * n + a, i]
                    )
                    second[i] = 0.5 * self.curvature(a, b, i)
                copy_rows(&self.jacobian[a * n + b, 0], first, 1)
                add_product(&self.bend[a, 0], second, variance)
        for b in range(n):
            for c in range(b):
                self.move_probe(b, 1)
                self.move_probe(c, 1)
                self.growth(&self.below[0, 0])
                self.move_probe(b, 0)
                self.move_probe(c, 0)
                for a in range(n):
                    for i in range(LANES):
                        first[i] = self.reach[b, i] * self.reach[c, i] * (
                            self.below[a, i] - self.above[b * n + a, i]
                            - self.above[c * n + a, i] + self.centre[a, i]
                        )
                    add_product(&self.bend[a, 0], first, &moments[(n + b * n + c) * LANES])

    cdef inline double curvature(self, int a, int b, int i) noexcept nogil:
        return self.reach[b, i] * self.reach[b, i] * (
            self.above[b * self.n + a, i] + self.below[b * self.n + a, i] - 2 * self.centre[a, i]
        )

    cdef void times_jacobian(self, double* out, const double* matrix) noexcept nogil:
        cdef int n = self.n, a, b, c
        set_all(out, 0, n * n)
        for a in range(n):
            for b in range(n):
                for c in range(n):
                    add_product(
                        &out[(a * n + b) * LANES],
                        &self.jacobian[a * n + c, 0],
                        &matrix[(c * n + b) * LANES],
                    )

    cdef void derive(self, const double* moments, Py_ssize_t leg, double share) noexcept nogil:
        cdef int n = self.n, a, b, i
        cdef double[LANES] row, other
        cdef double curve, third, variance
        self.survey(moments, leg, share)
        self.times_jacobian(&self.change[n, 0], &moments[n * LANES])
        for a in range(n):
            for i in range(LANES):
                row[i] = self.centre[a, i] + self.bend[a, i] - 0.5 * self.weather[i]
            copy_rows(&self.change[a, 0], row, 1)
            for b in range(a + 1):
                for i in range(LANES):
                    row[i] = self.change[n + a * n + b, i] + self.change[n + b * n + a, i] + (
                        (a == b) * self.weather[i]
                    )
                copy_rows(&self.change[n + a * n + b, 0], row, 1)
                copy_rows(&self.change[n + b * n + a, 0], row, 1)
        if self.leaning:
            for i in range(LANES):
                curve = self.curvature(0, 0, i)
                variance, third = moments[LANES + i], moments[2 * LANES + i]
                row[i] = self.change[1, i] + curve * third
                other[i] = 3 * (self.jacobian[0, i] * third + curve * variance * variance)
            copy_rows(&self.change[1, 0], row, 1)
            copy_rows(&self.change[2, 0], other, 1)
        if self.n_rows > self.gains:
            self.times_jacobian(&self.change[self.gains, 0], &moments[self.gains * LANES])

    cdef bint set_off(self, double length, const int* resting) noexcept nogil:
        cdef bint moving = False
        cdef int i
        for i in range(LANES):
            self.clock[i] = self.dt[i] = self.heading[i] = 0
            self.left[i] = length * (self.fate[i] == FOLLOWED and not (resting and resting[i]))
            moving |= self.left[i] > 0
        return moving

    cdef void relax(self, Py_ssize_t leg, const int* resting) noexcept nogil:
        # One step towards a stationary state. Its length changes the route, but not the end.
        self.set_off(1e3 * self.lengths[leg], resting)
        if self.discrete:
            self.map_once(leg)
        else:
            self.runge_kutta(leg, 0.6)
        self.retire(False)

    cdef void advance(self, Py_ssize_t leg) noexcept nogil:
        # Move every lane that is still followed to the end of the leg.
        cdef double length = self.lengths[leg]
        cdef int _step, most = <int>(self.patience / self.step)
        if length == 0 or not self.set_off(length, NULL):
            return
        if self.discrete:
            self.map_once(leg)
            self.retire(False)
            return
        for _step in range(most):
            self.runge_kutta(leg, self.step)
            if not self.retire(_step == most - 1):
                return

    cdef void map_once(self, Py_ssize_t leg) noexcept nogil:
        cdef int n = self.n, a, b, c, i
        cdef double* new = &self.stage[0, 0]
        cdef double slope, bend
        self.survey(&self.moments[0, 0], leg, 0)
        self.times_jacobian(&self.change[n, 0], &self.moments[n, 0])
        set_all(new, 0, self.n_rows)
        for a in range(n):
            for i in range(LANES):
                new[a * LANES + i] = self.centre[a, i] + self.bend[a, i]
                new[(n + a * n + a) * LANES + i] = (
                    self.weather[i] + 2 * self.bend[a, i] * self.bend[a, i]
                )
            for b in range(n):
                for c in range(n):
                    add_product(
                        &new[(n + a * n + b) * LANES],
                        &self.change[n + a * n + c, 0],
                        &self.jacobian[b * n + c, 0],
                    )
        if self.leaning:
            for i in range(LANES):
                slope, bend = self.jacobian[0, i], self.bend[0, i]
                new[2 * LANES + i] = bend * (
                    6 * slope * slope * self.moments[1, i] + 8 * bend * bend
                )
        if self.n_rows > self.gains:
            self.times_jacobian(&new[self.gains * LANES], &self.moments[self.gains, 0])
        for i in range(LANES):
            self.dt[i], self.left[i] = self.left[i], 0
            if self.above[0, i] == -INFINITY or self.below[0, i] == -INFINITY:
                self.heading[i] = -1
        self.accept(new)

    cdef void runge_kutta(self, Py_ssize_t leg, double step) noexcept nogil:
        cdef int n = self.n, a, b, i, row, stage
        cdef double[LANES] pace, fastest, along, weighed
        cdef double share, length = self.lengths[leg]
        self.derive(&self.moments[0, 0], leg, 0)
        set_all(fastest, 1e-300, 1)
        for a in range(n):
            for i in range(LANES):
                pace[i] = 0.5 * fabs(self.centre[a, i])
            for b in range(n):
                for i in range(LANES):
                    pace[i] += fabs(self.jacobian[a * n + b, i])
            for i in range(LANES):
                fastest[i] = pace[i] if pace[i] > fastest[i] else fastest[i]
        for i in range(LANES):
            self.heading[i] = self.centre[0, i]
            self.dt[i] = min(self.left[i], step / fastest[i])
            # A population that reaches zero or infinity within the leg takes ever shorter steps.
            self.dt[i] += NAN if fastest[i] * length > 1e8 and self.left[i] > 0 else 0

        copy_rows(&self.total[0, 0], &self.moments[0, 0], self.n_rows)
        for stage in range(4):
            share = 1 if stage == 2 else 0.5
            for i in range(LANES):
                along[i] = share * self.dt[i]
                weighed[i] = self.dt[i] * (1. / 3 if 0 < stage < 3 else 1. / 6)
            for row in range(self.n_rows):
                add_product(&self.total[row, 0], weighed, &self.change[row, 0])
            if stage < 3:
                copy_rows(&self.stage[0, 0], &self.moments[0, 0], self.n_rows)
                for row in range(self.n_rows):
                    add_product(&self.stage[row, 0], along, &self.change[row, 0])
                self.derive(&self.stage[0, 0], leg, share)
        for i in range(LANES):
            self.clock[i] += self.dt[i]
            self.left[i] -= self.dt[i]
        self.accept(&self.total[0, 0])

    cdef void accept(self, const double* new) noexcept nogil:
        cdef double[LANES] kept
        cdef int row, i
        for row in range(self.n_rows):
            for i in range(LANES):
                kept[i] = self.moments[row, i]
                kept[i] = kept[i] if self.dt[i] == 0 else new[row * LANES + i]
            copy_rows(&self.moments[row, 0], kept, 1)

    cdef bint retire(self, bint out_of_steps) noexcept nogil:
        # Give up the lanes that cannot be followed, and say whether any other has further to go.
        cdef int n = self.n, a, i
        cdef bint moving = False, sound, falling
        for i in range(LANES):
            sound = not (out_of_steps and self.left[i] > 0)
            for a in range(n):
                sound &= fabs(self.moments[a, i]) < 1e6
                sound &= 0 <= self.moments[n + a * n + a, i] < self.widest
            if not sound and self.fate[i] == FOLLOWED:
                falling = self.heading[i] < 0 and not out_of_steps
                self.fate[i] = EXTINCT if n == 1 and falling else LOST
            if self.fate[i] != FOLLOWED:
                self.left[i] = 0
            moving |= self.left[i] > 0
        return moving

    def carry(self, const double[:, ::1] points, const double[:, ::1] logs, Py_ssize_t leg):
        """Give the mean, covariance and fate after one leg of each row of known logarithms."""
        cdef Py_ssize_t count = logs.shape[0], first, source
        cdef int n = self.n, row, i
        cdef double[:, ::1] out = np.empty((count, n + n * n))
        cdef int[::1] fates = np.empty(count, np.intc)
        for first in range(0, count, LANES):
            if first % 1024 == 0:
                self.checkpoint()
            with nogil:
                set_all(&self.moments[0, 0], 0, self.n_rows)
                for i in range(LANES):
                    source = min(first + i, count - 1)
                    self.load(i, &points[source, 0])
                    for row in range(n):
                        self.moments[row, i] = logs[source, row]
                self.advance(leg)
                for i in range(min(<Py_ssize_t>LANES, count - first)):
                    fates[first + i] = self.fate[i]
                    for row in range(n + n * n):
                        out[first + i, row] = self.moments[row, i]
        moments = np.asarray(out)
        return moments[:, :n], moments[:, n:].reshape(count, n, n), np.asarray(fates)
