# Gaussian dispersal along one line of cells, at a cost that does not grow with its width.
#
# A narrow Gaussian slides along a long line, or is a banded matrix on a short one. For a wide one
# the cells hand their density to knots that lie `stride` cells apart, the band acts on the knots,
# and the knots hand the result back. ecolab/spatial/_line_plan.py works out the weights.

from ecolab._kernels.lanes cimport Read, Write
from ecolab._kernels.space.quads cimport Quad, add, load, mul_add, repeat, store, sum_of

cdef enum:
    # Rows of the band that are computed together.
    TILE_ROWS = 8
    # Knots that share each cell's density.
    SPLINE_ORDER = 8
    # Cells over which a Gaussian slides together.
    SLIDE_QUADS = 8
    SLIDE_CELLS = 4 * SLIDE_QUADS

# Consecutive columns of TILE_ROWS rows of the band. The count is a multiple of four.
ctypedef struct Tile:
    Py_ssize_t first_column, n_columns, first_weight

ctypedef struct Line:
    Py_ssize_t n_cells, stride, n_knots
    # Two tiles for each group of rows, since on a ring the band has a second piece in the corners.
    const Tile* tiles
    const double* weights
    # For each four cells of a stride, their shares in each knot. Zeros pad it to `padded` cells.
    const double* spline
    Py_ssize_t padded
    const double* scale
    # If the Gaussian slides, the chance of each move from 0 (halved) upwards, in whole dozens.
    const double* taps
    Py_ssize_t n_taps


cdef inline void slide_block(Py_ssize_t n_taps, Read taps, Read x, Write out) noexcept nogil:
    # Moves to the left and right share a weight, and moves four cells apart share their loads.
    cdef Quad[SLIDE_QUADS] sums
    cdef Quad pair
    cdef const double* left = x
    cdef const double* right = x
    cdef Py_ssize_t turn, onward, quad, k
    for quad in range(SLIDE_QUADS):
        sums[quad] = repeat(0)
    for turn in range(n_taps // 3):
        for quad in range(SLIDE_QUADS):
            for k in range(3):
                pair = add(load(right + 4 * (quad + k)), load(left + 4 * (quad - k)))
                sums[quad] = mul_add(repeat(taps[4 * k]), pair, sums[quad])
        # Four turns cover a dozen moves.
        onward = 9 if turn & 3 == 3 else 1
        left, right, taps = left - onward, right + onward, taps + onward
    for quad in range(SLIDE_QUADS):
        store(out + 4 * quad, sums[quad])


cdef inline void slide(const Line* line, Read cells, Write landed) noexcept nogil:
    # On each side of the cells must lie n_taps values from beyond the edge.
    cdef Py_ssize_t block, first
    for block in range((line.n_cells + SLIDE_CELLS - 1) // SLIDE_CELLS):
        first = min(SLIDE_CELLS * block, line.n_cells - SLIDE_CELLS)
        slide_block(line.n_taps, line.taps, cells + first, landed + first)


cdef inline void multiply_group(
    const Tile* tiles, Read weights, Read x, Write out
) noexcept nogil:
    # A separate sum for each of four columns, so that no addition waits for the one before.
    cdef Quad[4] upper, lower
    cdef const double* weight
    cdef Py_ssize_t side, j, k
    cdef Quad value
    for k in range(4):
        upper[k] = lower[k] = repeat(0)
    for side in range(2):
        weight = weights + tiles[side].first_weight
        for j in range(0, tiles[side].n_columns, 4):
            for k in range(4):
                value = repeat(x[tiles[side].first_column + j + k])
                upper[k] = mul_add(load(weight + TILE_ROWS * (j + k)), value, upper[k])
                lower[k] = mul_add(load(weight + TILE_ROWS * (j + k) + 4), value, lower[k])
    store(out, add(add(upper[0], upper[1]), add(upper[2], upper[3])))
    store(out + 4, add(add(lower[0], lower[1]), add(lower[2], lower[3])))


cdef inline void multiply_band(const Line* line, Read x, Write out) noexcept nogil:
    cdef Py_ssize_t group
    for group in range((line.n_knots + TILE_ROWS - 1) // TILE_ROWS):
        multiply_group(line.tiles + 2 * group, line.weights, x, out + TILE_ROWS * group)


cdef inline void gather(
    const Line* line, Py_ssize_t padded, Read spline, Read cells, Write knots
) noexcept nogil:
    # Each stride of cells adds to SPLINE_ORDER knots, and completes the first of them.
    cdef Py_ssize_t knot, j, k, stride = line.stride, n_strides = line.n_knots - SPLINE_ORDER + 1
    cdef Quad[SPLINE_ORDER] sums
    cdef Quad density
    for k in range(SPLINE_ORDER):
        sums[k] = repeat(0)
    for knot in range(n_strides):
        for j in range(0, padded, 4):
            density = load(cells + knot * stride + j)
            for k in range(SPLINE_ORDER):
                sums[k] = mul_add(load(spline + SPLINE_ORDER * j + 4 * k), density, sums[k])
        knots[knot] = sum_of(sums[0])
        for k in range(SPLINE_ORDER - 1):
            sums[k] = sums[k + 1]
        sums[SPLINE_ORDER - 1] = repeat(0)
    for k in range(SPLINE_ORDER - 1):
        knots[n_strides + k] = sum_of(sums[k])


cdef inline void scatter(
    const Line* line, Py_ssize_t padded, Read spline, Read knots, Write cells
) noexcept nogil:
    cdef Py_ssize_t knot, j, k, stride = line.stride
    cdef Quad[SPLINE_ORDER] nearby
    cdef Quad density
    for k in range(1, SPLINE_ORDER):
        nearby[k] = repeat(knots[k - 1])
    for knot in range(line.n_knots - SPLINE_ORDER + 1):
        for k in range(SPLINE_ORDER - 1):
            nearby[k] = nearby[k + 1]
        nearby[SPLINE_ORDER - 1] = repeat(knots[knot + SPLINE_ORDER - 1])
        for j in range(0, padded, 4):
            density = repeat(0)
            for k in range(SPLINE_ORDER):
                density = mul_add(load(spline + SPLINE_ORDER * j + 4 * k), nearby[k], density)
            store(cells + knot * stride + j, density)


cdef inline void rescale(Py_ssize_t n, Read scale, Write values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        values[i] *= scale[i]


cdef inline Py_ssize_t overrun(const Line* line) noexcept nogil:
    # How far past its last cell or knot a convolution may read or write.
    return line.padded + TILE_ROWS


cdef inline void convolve(
    const Line* line, const double* cells, double* landed, double* knots, double* spread
) noexcept nogil:
    # The cells must be followed by `overrun` zeros. The last two arrays are room for the knots.
    if line.stride == 1:
        multiply_band(line, cells, landed)
        return
    # Constants let the compiler unroll the short strides, where loop overhead would tell.
    if line.padded == 4:
        gather(line, 4, line.spline, cells, knots)
    elif line.padded == 8:
        gather(line, 8, line.spline, cells, knots)
    else:
        gather(line, line.padded, line.spline, cells, knots)
    rescale(line.n_knots, line.scale, knots)
    multiply_band(line, knots, spread)
    rescale(line.n_knots, line.scale, spread)
    if line.padded == 4:
        scatter(line, 4, line.spline, spread, landed)
    elif line.padded == 8:
        scatter(line, 8, line.spline, spread, landed)
    else:
        scatter(line, line.padded, line.spline, spread, landed)
