"""Filters for state-space models, in which x = ln N is hidden behind two kinds of noise.

A filter alternates two operations on the distribution of x. *Predict* moves it to the next time
(flow.pxi). *Update* multiplies it by the likelihood of the count there (counting.pxi). The integral
of that product is the count's density given the earlier counts, and the log-likelihood is the sum
of the logarithms of these. gaussian.pxi holds the distribution as one Gaussian, and grid.pxi as a
sum of many.

A *point* is a row: the logarithms of the initial sizes (NaN where nothing is known), the model's
arguments, the process variance σe² and the observation variance σobs². Time is cut into *steps*;
see ecolab/inference/filtering/_step_table.py.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, NAN, erfc, fabs, isfinite, isnan, sqrt
from libc.string cimport memcpy, memset

from ecolab._kernels.elementary cimport clamped, larger, vector_exp, vector_log
from ecolab._kernels.lanes cimport LANES, Rates, Read, Write
from ecolab._kernels.space.grids cimport aligned_zeros, fill

import numpy as np

from ecolab._parallel import check_cancelled

# A variance of zero is taken as this, so that exact counts need no code of their own.
cdef double TINY = 1e-16
# A stationary start is found by running the model until its moments stop changing.
cdef int MOST_BURN_IN_STEPS = 2000

include "flow.pxi"
include "counting.pxi"
include "gaussian.pxi"
include "grid.pxi"
