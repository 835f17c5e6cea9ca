# How kernels call a model. It is evaluated for LANES independent populations at once, so that
# the compiler can use vector instructions and the cost of the call is shared.

cdef enum:
    LANES = 32

cdef extern from *:
    """
    #define ECOLAB_READ const double *__restrict
    #define ECOLAB_WRITE double *__restrict
    #if defined(__GNUC__)
    #define ecolab_first_lane __builtin_ctzll
    #else
    static __inline int ecolab_first_lane(unsigned long long bits) {
        int lane = 0;
        while (!(bits >> lane & 1)) lane++;
        return lane;
    }
    #endif
    """
    # Arguments of these types never overlap, which is what lets a loop over them vectorise.
    ctypedef const double* Read "ECOLAB_READ"
    ctypedef double* Write "ECOLAB_WRITE"
    # The place of the lowest bit that is set. There must be one.
    int first_lane "ecolab_first_lane" (unsigned long long bits) noexcept nogil

# Row i of lane l is at [i * LANES + l] in each of the three arrays. Only the first `used` lanes
# are read and written. That is a multiple of four, so that each lane meets the same instructions.
ctypedef void (*Rates)(
    const double* states, const double* params, double* rates, int used
) noexcept nogil

# Rewrites one lane's parameters, which lie LANES apart, into what a quicker form of a model needs.
ctypedef void (*Prepare)(double* params) noexcept nogil
