# Standard normal deviates, for kernels to cimport and so compile with their own instructions.
#
# A Stream belongs to one replicate. It runs GENERATORS copies of Blackman and Vigna's
# xoshiro128++ side by side and applies the Box-Muller transform, with series in place of log, sin
# and cos, so that nothing branches and every loop vectorises. The transform is in single
# precision: a deviate has seven digits, and the largest possible is 7.4.

from cython cimport floating
from libc.math cimport sqrtf
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    GENERATORS = 32
    NORMALS_PER_BLOCK = 64

ctypedef struct Stream:
    uint32_t state[4][GENERATORS]
    float spare[NORMALS_PER_BLOCK]
    Py_ssize_t n_spare


cdef inline uint64_t _scramble(uint64_t word) noexcept nogil:
    # One step of SplitMix64: a bijection under which neighbouring words become unrelated.
    word += 0x9E3779B97F4A7C15ULL
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return word ^ (word >> 31)


cdef inline void seed_stream(Stream* stream, const uint64_t* four_words) noexcept nogil:
    cdef uint64_t key = 0, word
    cdef int i, half
    for i in range(4):
        key = _scramble(key ^ four_words[i])
    for i in range(GENERATORS):
        for half in range(2):
            # No two keys are equal, so the one forbidden state, all zeros, has odds of 2^-128.
            key += 0x9E3779B97F4A7C15ULL
            word = _scramble(_scramble(key ^ four_words[half]) + four_words[2 + half])
            stream.state[2 * half][i] = <uint32_t>word
            stream.state[2 * half + 1][i] = <uint32_t>(word >> 32)
    stream.n_spare = 0


cdef inline uint32_t _rotate(uint32_t word, int by) noexcept nogil:
    return (word << by) | (word >> (32 - by))


cdef inline uint32_t _next_word(Stream* stream, int i) noexcept nogil:
    cdef uint32_t a = stream.state[0][i], b = stream.state[1][i]
    cdef uint32_t c = stream.state[2][i] ^ a, d = stream.state[3][i]
    stream.state[0][i] = a ^ d ^ b
    stream.state[1][i] = b ^ c
    stream.state[2][i] = c ^ (b << 9)
    stream.state[3][i] = _rotate(d ^ b, 11)
    return _rotate(a + d, 7) + a


cdef inline uint32_t _bits_of(float value) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, &value, 4)
    return bits


cdef inline float _float_of(uint32_t bits) noexcept nogil:
    cdef float value
    memcpy(&value, &bits, 4)
    return value


cdef inline void _box_muller(
    const uint32_t* first, const uint32_t* second, floating* out
) noexcept nogil:
    # Turn GENERATORS pairs of random words into as many pairs of deviates. The radius and the
    # angle take turns, in short loops, so that the processor always has work that is not waiting.
    cdef float[GENERATORS] halvings, z, angle, radius, left, right
    cdef float u, square, sine, cosine
    cdef uint32_t shifted
    cdef int i
    for i in range(GENERATORS):
        # u / 2^31 is uniform on (0, 1]. Eight bits of the second word lengthen the tail.
        u = <float><int32_t>(first[i] >> 1) + (
            <float><int32_t>(second[i] & 0xFFU) * <float>(1. / 256) + <float>(1. / 512)
        )
        # Split it into m / 2^halvings, with m between the square roots of 1/2 and of 2.
        shifted = _bits_of(u) - 0x3F3504F3U + 0x3F800000U
        halvings[i] = <float>(127 + 31 - <int32_t>(shifted >> 23))
        z[i] = _float_of((shifted & 0x7FFFFFU) + 0x3F3504F3U)
    for i in range(GENERATORS):
        z[i] = (z[i] - <float>1) / (z[i] + <float>1)
        # 22 bits give an angle within 45 degrees of the diagonal.
        angle[i] = (<float><int32_t>((second[i] >> 8) & 0x3FFFFFU) - <float>2097151.5) * <float>(
            1.5707963267948966 / 4194304
        )
    for i in range(GENERATORS):
        # The root of -log(u / 2^31), by the series for log m = 2 artanh z.
        square = z[i] * z[i]
        radius[i] = sqrtf(halvings[i] * <float>0.6931471805599453 - z[i] * (<float>2 + square * (
            <float>(2. / 3) + square * (<float>(2. / 5) + square * <float>(2. / 7))
        )))
    for i in range(GENERATORS):
        square = angle[i] * angle[i]
        sine = angle[i] * (<float>1 + square * (
            <float>(-1. / 6) + square * (<float>(1. / 120) + square * <float>(-1. / 5040))
        ))
        cosine = <float>1 + square * (<float>(-1. / 2) + square * (
            <float>(1. / 24) + square * (<float>(-1. / 720) + square * <float>(1. / 40320))
        ))
        # These carry the factor of root two that the radius lacks.
        left[i], right[i] = cosine - sine, cosine + sine
    for i in range(GENERATORS):
        # The last two bits choose the quadrant.
        out[i] = _float_of(_bits_of(radius[i] * left[i]) ^ (second[i] & 0x80000000U))
        out[GENERATORS + i] = _float_of(
            _bits_of(radius[i] * right[i]) ^ ((second[i] << 1) & 0x80000000U)
        )


cdef inline void _next_block(Stream* stream, floating* out) noexcept nogil:
    cdef uint32_t[GENERATORS] first, second
    cdef int i
    for i in range(GENERATORS):
        first[i] = _next_word(stream, i)
        second[i] = _next_word(stream, i)
    _box_muller(first, second, out)


cdef inline void fill_normals(Stream* stream, floating* out, Py_ssize_t n) noexcept nogil:
    # The sequence does not depend on how it is cut into calls. Multiples of 64 avoid a copy.
    cdef Py_ssize_t taken, i
    cdef const float* spare
    while n > 0:
        if stream.n_spare == 0 and n >= NORMALS_PER_BLOCK:
            taken = NORMALS_PER_BLOCK
            _next_block(stream, out)
        else:
            if stream.n_spare == 0:
                _next_block(stream, &stream.spare[0])
                stream.n_spare = NORMALS_PER_BLOCK
            taken, spare = min(n, stream.n_spare), &stream.spare[NORMALS_PER_BLOCK - stream.n_spare]
            for i in range(taken):
                out[i] = spare[i]
            stream.n_spare -= taken
        out += taken
        n -= taken
