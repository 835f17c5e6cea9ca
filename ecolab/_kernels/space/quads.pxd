# Four doubles treated as one number. Compilers vectorise a plain loop unaided, but not one that
# carries several running sums in registers, as a convolution does.

cdef extern from *:
    """
    #include <string.h>
    #if defined(__AVX__)
    #include <immintrin.h>
    #endif
    #if defined(__GNUC__) && defined(__AVX__)
    typedef double Quad __attribute__((vector_size(32)));
    static inline Quad quad_of(double x) { Quad q = {x, x, x, x}; return q; }
    static inline Quad quad_add(Quad a, Quad b) { return a + b; }
    static inline Quad quad_mul_add(Quad a, Quad b, Quad c) { return a * b + c; }
    static inline double quad_sum(Quad q) {
        __m128d p = _mm_add_pd(_mm256_castpd256_pd128(q), _mm256_extractf128_pd(q, 1));
        return _mm_cvtsd_f64(_mm_add_sd(p, _mm_unpackhi_pd(p, p)));
    }
    static inline Quad quad_straddle(Quad a, Quad b) {
        Quad q = {a[2], a[3], b[0], b[1]};
        return q;
    }
    #elif defined(__GNUC__)
    typedef double Pair __attribute__((vector_size(16)));
    typedef struct { Pair low, high; } Quad;
    static inline Quad quad_of(double x) { Quad q = {{x, x}, {x, x}}; return q; }
    static inline Quad quad_add(Quad a, Quad b) {
        Quad q = {a.low + b.low, a.high + b.high};
        return q;
    }
    static inline Quad quad_mul_add(Quad a, Quad b, Quad c) {
        Quad q = {a.low * b.low + c.low, a.high * b.high + c.high};
        return q;
    }
    static inline double quad_sum(Quad q) { Pair p = q.low + q.high; return p[0] + p[1]; }
    static inline Quad quad_straddle(Quad a, Quad b) { Quad q = {a.high, b.low}; return q; }
    #else
    typedef struct { double v[4]; } Quad;
    static __inline Quad quad_of(double x) { Quad q = {{x, x, x, x}}; return q; }
    static __inline Quad quad_add(Quad a, Quad b) {
        for (int i = 0; i < 4; i++) a.v[i] += b.v[i];
        return a;
    }
    static __inline Quad quad_mul_add(Quad a, Quad b, Quad c) {
        for (int i = 0; i < 4; i++) c.v[i] += a.v[i] * b.v[i];
        return c;
    }
    static __inline double quad_sum(Quad q) { return (q.v[0] + q.v[2]) + (q.v[1] + q.v[3]); }
    static __inline Quad quad_straddle(Quad a, Quad b) {
        Quad q = {{a.v[2], a.v[3], b.v[0], b.v[1]}};
        return q;
    }
    #endif
    static __inline Quad quad_load(const double *at) { Quad q; memcpy(&q, at, 32); return q; }
    static __inline void quad_store(double *at, Quad q) { memcpy(at, &q, 32); }

    #if defined(__AVX__)
    static __inline void quad_transpose(const double *const *from, double *const *to) {
        for (int j = 0; j < 4; j += 2) {
            __m256d even = _mm256_insertf128_pd(
                _mm256_castpd128_pd256(_mm_loadu_pd(from[0] + j)), _mm_loadu_pd(from[2] + j), 1);
            __m256d odd = _mm256_insertf128_pd(
                _mm256_castpd128_pd256(_mm_loadu_pd(from[1] + j)), _mm_loadu_pd(from[3] + j), 1);
            _mm256_storeu_pd(to[j], _mm256_unpacklo_pd(even, odd));
            _mm256_storeu_pd(to[j + 1], _mm256_unpackhi_pd(even, odd));
        }
    }
    #else
    static __inline void quad_transpose(const double *const *from, double *const *to) {
        for (int i = 0; i < 4; i++) for (int j = 0; j < 4; j++) to[j][i] = from[i][j];
    }
    #endif
    """
    ctypedef struct Quad:
        pass

    Quad repeat "quad_of" (double value) noexcept nogil
    Quad load "quad_load" (const double* at) noexcept nogil
    void store "quad_store" (double* at, Quad values) noexcept nogil
    Quad add "quad_add" (Quad a, Quad b) noexcept nogil
    Quad mul_add "quad_mul_add" (Quad a, Quad b, Quad c) noexcept nogil
    double sum_of "quad_sum" (Quad values) noexcept nogil
    # The last two values of a, and the first two of b.
    Quad straddle "quad_straddle" (Quad a, Quad b) noexcept nogil
    # Reads four rows of four values, and writes their columns.
    void transpose "quad_transpose" (const double** rows, double** columns) noexcept nogil
