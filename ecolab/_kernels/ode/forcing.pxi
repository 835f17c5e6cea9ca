# Parameters that change with time. Between two corners each is a straight line, and a lane never
# steps across a corner. Time itself is one more such parameter.


cdef inline double time_at(const Job* job, int lane, double share) noexcept nogil:
    cdef double t = job.t[lane], step = share * job.step[lane], target = job.target[lane]
    return target if step >= target - t else t + step


cdef void enter_piece(Job* job, int lane, Py_ssize_t piece) noexcept nogil:
    cdef Py_ssize_t driven
    job.piece[lane] = piece
    for driven in range(job.n_driven):
        job.params[job.driven[driven] * LANES + lane] = job.levels[piece * job.n_driven + driven]
    job.rates_stale = True


cdef void set_driven(Job* job, double share) noexcept nogil:
    cdef Py_ssize_t driven, at
    cdef double elapsed
    cdef int lane
    for lane in range(job.used):
        elapsed = time_at(job, lane, share) - job.corners[job.piece[lane]]
        for driven in range(job.n_driven):
            at = job.piece[lane] * job.n_driven + driven
            job.params[job.driven[driven] * LANES + lane] = (
                job.levels[at] + job.slopes[at] * elapsed
            )


cdef inline void aim(Job* job, int lane) noexcept nogil:
    # Head for the next output time or corner, whichever comes first.
    cdef Py_ssize_t piece
    job.target[lane] = job.times[job.next_time[lane]]
    if job.n_driven:
        piece = job.piece[lane]
        while piece + 1 < job.n_pieces and job.corners[piece + 1] <= job.t[lane]:
            piece += 1
            enter_piece(job, lane, piece)
        if piece + 1 < job.n_pieces:
            job.target[lane] = smaller(job.corners[piece + 1], job.target[lane])
