# A run is cut into pieces at the corners of its schedules, and each piece into equal steps.

RULE_FIELDS = (
    "dt", "environmental", "shared", "demographic", "drift_per_head", "drift_constant", "removal",
    "keep", "slack", "smallest", "low", "high",
)


@cython.final
cdef class Stepper:
    """A model, with its rules and parameters at the current step. Each thread needs its own."""

    cdef Rates rates
    cdef int n_states, n_deviates
    cdef bint discrete, shared, varies
    cdef int64_t n_steps
    cdef const int64_t[::1] first_steps, driven
    cdef const double[:, ::1] levels, increments
    cdef const double[:, :, ::1] all_rules
    cdef double[::1] params
    cdef Py_ssize_t piece
    cdef const StepRule* rules

    def __init__(self, schedule):
        self.rates = <Rates><size_t>schedule.compiled.address
        self.first_steps, self.all_rules = schedule.first_steps, schedule.rules
        self.driven, self.levels = schedule.driven, schedule.levels
        self.increments = schedule.increments
        cdef const double[::1] row = schedule.row
        cdef Py_ssize_t n_pieces = self.all_rules.shape[0], i
        self.n_states, self.n_steps = self.all_rules.shape[1], self.first_steps[n_pieces]
        self.discrete, self.shared = schedule.discrete, schedule.shared
        self.varies = n_pieces > 1 or self.driven.shape[0] > 0
        # A step takes a deviate for each state, and then one for the environment that they share.
        self.n_deviates = self.n_states + self.shared
        # One spare row, so that a model without parameters still has an address to be given.
        self.params = aligned_zeros((row.shape[0] + 1) * LANES)
        for i in range(row.shape[0]):
            fill(LANES, row[i], &self.params[i * LANES])
        self.go_to(0)

    cdef inline void go_to(self, int64_t step) noexcept nogil:
        # Steps come in order, except that a new run starts again from 0.
        cdef Py_ssize_t j
        cdef double value
        if step < self.first_steps[self.piece]:
            self.piece = 0
        while self.piece + 1 < self.all_rules.shape[0] and step >= self.first_steps[self.piece + 1]:
            self.piece += 1
        self.rules = <const StepRule*>&self.all_rules[self.piece, 0, 0]
        step -= self.first_steps[self.piece]
        for j in range(self.driven.shape[0]):
            value = self.levels[self.piece, j] + self.increments[self.piece, j] * step
            fill(LANES, value, &self.params[self.driven[j] * LANES])

    cdef inline Kind kind(self, int state) noexcept nogil:
        if self.discrete:
            return MAP
        return MIXED if self.shared or self.rules[state].demographic > 0 else ENVIRONMENTAL
