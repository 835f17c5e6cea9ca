"""normals.pxd, opened to Python so that tests can see what a kernel used."""

from libc.stdint cimport uint32_t, uint64_t

from ecolab._kernels.random.normals cimport (
    GENERATORS, NORMALS_PER_BLOCK, Stream, _box_muller, fill_normals, seed_stream,
)

import numpy as np


def normals(const uint64_t[::1] seed, Py_ssize_t count):
    """Return the first count deviates from the four words of a seed."""
    cdef double[::1] out = np.empty(count)
    cdef Stream stream
    seed_stream(&stream, &seed[0])
    fill_normals(&stream, &out[0], count)
    return np.asarray(out)


def transform(const uint32_t[::1] first, const uint32_t[::1] second):
    """Return the two rows of deviates that GENERATORS pairs of words give."""
    if not first.shape[0] == second.shape[0] == GENERATORS:
        raise ValueError(f"Need {GENERATORS} pairs of words.")
    cdef double[::1] out = np.empty(NORMALS_PER_BLOCK)
    _box_muller(&first[0], &second[0], &out[0])
    return np.reshape(out, (2, -1))
