# Independent runs. LANES replicates advance side by side, BLOCK steps at a time. One that reaches
# a threshold or its last step stands still for the rest of the block, and its lane then takes the
# next. Each has its own stream of deviates, so none depends on its neighbours or on its lane.

cdef enum:
    BLOCK = NORMALS_PER_BLOCK
    BLOCKS_BETWEEN_REPORTS = 2048


cdef inline void step_lanes(
    StepRule rule, Kind kind, int width, double taken, Read size, Read rate, Read z, Read common_z,
    Read steps_left, Write limited, Write out,
) noexcept nogil:
    # The flags are doubles, and none is joined to another by `and`, since either would stop
    # vectorisation.
    cdef double N, moving, proposed, cut
    cdef int i
    for i in range(width & ~3):
        N, cut = size[i], 0
        moving = steps_left[i] - taken
        moving = moving if N > rule.low else 0.0
        moving = moving if N < rule.high else 0.0
        proposed = next_size(rule, kind, N, rate[i], z[i], common_z[i], &cut)
        cut = 1.0 if cut > 0 else 0.0
        limited[i] += cut if moving > 0 else 0.0
        out[i] = proposed if moving > 0 else N


@cython.final
cdef class Replicates:
    """Runs that go on until a state leaves (rule.low, rule.high), or the schedule ends.

    sizes holds the starts, and receives the ends. steps and limited receive the steps that each
    replicate took and those that a guard cut short, and paths its states at the record_steps,
    which must ascend.
    """

    cdef Stepper model
    cdef bint stops_when_empty
    cdef const uint64_t[:, ::1] seeds
    cdef const int64_t[::1] record_steps
    cdef double[:, ::1] sizes
    cdef double[:, :, ::1] paths
    cdef int64_t[::1] steps, limited

    cdef double[::1] path  # [step of the block, state, lane]
    cdef double[::1] noise  # [deviate of the step, step of the block, lane]
    cdef double[::1] rate  # [state, lane]
    cdef double[LANES] steps_left, cuts
    cdef Stream streams[LANES]
    cdef Py_ssize_t replicate[LANES]
    cdef Py_ssize_t next_record[LANES]
    cdef Py_ssize_t loaded, finished
    cdef int64_t clock
    cdef int width

    def __init__(self, schedule, seeds, record_steps, sizes, steps, limited, paths):
        self.model, self.stops_when_empty = Stepper(schedule), schedule.stops_when_empty
        self.seeds, self.record_steps = seeds, record_steps
        self.sizes, self.steps, self.limited, self.paths = sizes, steps, limited, paths
        count, n_states = len(sizes), self.model.n_states

        # A few replicates, as in an explorer, should not pay for the lanes that they leave empty.
        # Lanes come in fours, so that all take the same vector instructions and round alike.
        self.width = min((count + 3) // 4 * 4, LANES)
        # The model sees whole fours, and should do ordinary arithmetic in lanes that stay empty.
        self.path = aligned_zeros((BLOCK + 1) * n_states * LANES)
        self.path[:] = 1
        self.noise = aligned_zeros(self.model.n_deviates * BLOCK * LANES)
        self.rate = aligned_zeros(n_states * LANES)

    def run(self, report):
        """Run them all, and call report many times a second with the number newly finished."""
        cdef Py_ssize_t before, _
        while self.finished < self.sizes.shape[0]:
            before = self.finished
            with nogil:
                for _ in range(1 + BLOCKS_BETWEEN_REPORTS // self.model.n_deviates):
                    if self.finished < self.sizes.shape[0]:
                        self.advance()
            report(self.finished - before)

    cdef void advance(self) noexcept nogil:
        cdef int length = <int>min(self.model.n_steps, <int64_t>BLOCK), lane
        # If the model depends on time the lanes share a clock, and so must start together.
        if self.loaded == self.finished or not self.model.varies:
            self.clock = 0
            for lane in range(self.width):
                if self.steps_left[lane] == 0 and self.loaded < self.sizes.shape[0]:
                    self.load(lane)
        for lane in range(0, self.width, 4):
            self.draw(lane)
        self.step_block(length)
        for lane in range(self.width):
            if self.steps_left[lane] > 0:
                self.collect(lane, length)

    cdef inline void load(self, int lane) noexcept nogil:
        cdef int state
        for state in range(self.model.n_states):
            self.path[state * LANES + lane] = self.sizes[self.loaded, state]
        seed_stream(&self.streams[lane], &self.seeds[self.loaded, 0])
        self.steps_left[lane], self.cuts[lane] = self.model.n_steps, 0
        self.replicate[lane], self.next_record[lane] = self.loaded, 0
        self.loaded += 1

    cdef inline void draw(self, int first) noexcept nogil:
        # Four lanes' deviates are stored side by side, which is quicker than one lane's at a time.
        cdef double[4][BLOCK] deviates
        cdef double* noise = &self.noise[first]
        cdef const double* rows[4]
        cdef double* columns[4]
        cdef const double* left = &self.steps_left[first]
        cdef int i, j, lane, _
        if left[0] + left[1] + left[2] + left[3] == 0:
            return
        for _ in range(self.model.n_deviates):
            for lane in range(4):
                if left[lane] > 0:
                    fill_normals(&self.streams[first + lane], deviates[lane], BLOCK)
                else:
                    memset(deviates[lane], 0, sizeof(deviates[lane]))
            for i in range(0, BLOCK, 4):
                for j in range(4):
                    rows[j], columns[j] = &deviates[j][i], noise + (i + j) * LANES
                transpose(rows, columns)
            noise += BLOCK * LANES

    cdef void step_block(self, int length) noexcept nogil:
        cdef int n_states = self.model.n_states, width = self.width, taken, state
        cdef double[LANES] left = self.steps_left
        cdef double* size = &self.path[0]
        cdef double* cuts = self.cuts
        cdef double* out
        cdef const double* rate
        cdef const double* z
        cdef const double* common
        cdef const StepRule* rule
        cdef Kind kind
        for taken in range(length):
            if self.model.varies:
                self.model.go_to(self.clock + taken)
            if n_states > 1:
                self.halt_together(size, left)
            self.model.rates(size, &self.model.params[0], &self.rate[0], width)
            rate, z = &self.rate[0], &self.noise[taken * LANES]
            common = z + (self.model.n_deviates - 1) * BLOCK * LANES
            for state in range(n_states):
                rule, kind = &self.model.rules[state], self.model.kind(state)
                out = size + n_states * LANES
                if kind == ENVIRONMENTAL:
                    step_lanes(
                        rule[0], ENVIRONMENTAL, width, taken, size, rate, z, z, left, cuts, out
                    )
                elif kind == MIXED:
                    step_lanes(rule[0], MIXED, width, taken, size, rate, z, common, left, cuts, out)
                else:
                    step_lanes(rule[0], MAP, width, taken, size, rate, z, common, left, cuts, out)
                size, rate, z = size + LANES, rate + LANES, z + BLOCK * LANES
        self.clock += length

    cdef inline void halt_together(self, Read now, Write left) noexcept nogil:
        # Take away the steps left to each lane of which has_stopped would be true.
        cdef double[LANES] total
        cdef double low, high, N
        cdef int state, i
        memset(total, 0, sizeof(total))
        for state in range(self.model.n_states):
            low, high = self.model.rules[state].low, self.model.rules[state].high
            for i in range(LANES):
                N = now[state * LANES + i]
                total[i] += N
                left[i] = left[i] if N > low else 0.0
                left[i] = left[i] if N < high else 0.0
        if self.stops_when_empty:
            for i in range(LANES):
                left[i] = left[i] if total[i] > 0 else 0.0

    cdef inline bint has_stopped(self, int lane, int64_t taken) noexcept nogil:
        cdef double N, total = 0
        cdef int state
        for state in range(self.model.n_states):
            N = self.path[(taken * self.model.n_states + state) * LANES + lane]
            if not self.model.rules[state].low < N < self.model.rules[state].high:
                return True
            total += N
        return self.stops_when_empty and total == 0

    cdef inline void copy_states(
        self, int lane, int64_t taken, double* out, int stride
    ) noexcept nogil:
        cdef int state
        for state in range(self.model.n_states):
            out[state * stride] = self.path[(taken * self.model.n_states + state) * LANES + lane]

    cdef inline void collect(self, int lane, int length) noexcept nogil:
        # Record the lane's block, and hand in its replicate if that has finished.
        cdef Py_ssize_t replicate = self.replicate[lane], at = self.next_record[lane]
        cdef int64_t before = self.model.n_steps - <int64_t>self.steps_left[lane], taken = 0
        cdef bint stopped = self.has_stopped(lane, length)
        while at < self.record_steps.shape[0] and (
            stopped or self.record_steps[at] <= before + length
        ):
            self.copy_states(
                lane, min(self.record_steps[at] - before, length), &self.paths[replicate, at, 0], 1
            )
            at += 1
        if not stopped and self.steps_left[lane] > length:
            self.copy_states(lane, length, &self.path[lane], LANES)
            self.next_record[lane] = at
            self.steps_left[lane] -= length
            return
        while stopped and not self.has_stopped(lane, taken):
            taken += 1
        self.copy_states(lane, length, &self.sizes[replicate, 0], 1)
        self.steps[replicate] = before + taken if stopped else self.model.n_steps
        self.limited[replicate] = <int64_t>self.cuts[lane]
        self.steps_left[lane] = 0
        self.finished += 1
