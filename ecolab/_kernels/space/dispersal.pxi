# Part of spatial.pyx: dispersal over a whole habitat, one run of cells at a time.

cimport cython
from libc.string cimport memcpy, memset

from ecolab._kernels.lanes cimport LANES, Read, Write
from ecolab._kernels.space.convolution cimport Line, Tile, convolve, multiply_band, overrun, slide
from ecolab._kernels.space.grids cimport aligned_zeros, fill, pack, prefetch, total, unpack

import numpy as np

cdef enum:
    # Columns that are turned into rows together: one cache line of the grid.
    STRIP = 8
    # Room on each side of a run for what lies beyond its edges.
    BEYOND = 40

cdef struct Piece:
    Py_ssize_t place, cell, length


cdef Line line_of(plan):
    # The result borrows the plan's arrays.
    cdef const Py_ssize_t[:, :, ::1] tiles = plan.tiles
    cdef const double[::1] weights = plan.weights, scale = plan.scale
    cdef const double[:, :, ::1] spline = plan.spline
    cdef Line line
    memset(&line, 0, sizeof(Line))
    line.n_cells, line.stride = plan.n_cells, plan.stride
    if plan.slides:
        line.taps, line.n_taps = &weights[0], weights.shape[0]
    else:
        line.tiles, line.weights = <const Tile*>&tiles[0, 0, 0], &weights[0]
        line.spline, line.padded = &spline[0, 0, 0], 4 * spline.shape[0]
        line.scale, line.n_knots = &scale[0], scale.shape[0]
    return line


def band_product(plan, knots):
    """Multiply one value for each knot by a LinePlan's band."""
    cdef Line line = line_of(plan)
    padded, result = np.zeros((2, line.n_knots + overrun(&line)))
    padded[:line.n_knots] = knots
    cdef double[::1] x = padded, out = result
    multiply_band(&line, &x[0], &out[0])
    return result[:line.n_knots]


cdef inline void copy(
    Py_ssize_t n, Read source, Py_ssize_t source_step, Write target, Py_ssize_t target_step
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        target[i * target_step] = source[i * source_step]


@cython.final
cdef class Dispersal:
    """Carries out a DispersalPlan, on the packed cells of its habitat."""

    cdef object plan
    cdef Line* lines
    cdef unsigned char[::1] line_memory
    cdef const Py_ssize_t[:, ::1] habitable, row_runs, column_runs, pieces, strips
    cdef Py_ssize_t size, n_passable, pitch, slack
    cdef bint stays, mixes, reflects, wraps, both_orders, one_line
    cdef double share
    cdef double[::1] knots, spread, run, run_landed, strip, other

    def __init__(self, plan):
        self.plan, self.size, self.n_passable = plan, plan.n_cells, plan.n_passable
        self.stays, self.mixes = plan.kind == "stay", plan.kind == "mix"
        self.reflects, self.wraps = plan.boundary == "reflecting", plan.boundary == "periodic"
        self.both_orders, self.share = plan.both_orders, plan.share
        self.habitable, self.row_runs = plan.habitable, plan.row_runs
        self.column_runs, self.pieces, self.strips, self.pitch = plan.columns

        cdef Py_ssize_t i, most_knots = 0, longest = 0
        self.line_memory = np.empty((len(plan.lines) + 1) * sizeof(Line), np.uint8)
        self.lines = <Line*>&self.line_memory[0]
        self.slack = LANES
        for i in range(len(plan.lines)):
            self.lines[i] = line_of(plan.lines[i])
            self.slack = max(self.slack, overrun(&self.lines[i]))
            most_knots = max(most_knots, self.lines[i].n_knots)
            longest = max(longest, self.lines[i].n_cells)
        self.knots = aligned_zeros(most_knots + self.slack)
        self.spread = aligned_zeros(most_knots + self.slack)
        self.one_line = longest == self.size == self.n_passable and not self.lines[0].n_taps
        self.one_line &= self.pitch == 0
        if plan.kind == "jump" and not self.one_line:
            self.run = aligned_zeros(longest + 2 * BEYOND + self.slack)
            self.run_landed = aligned_zeros(longest + self.slack)
            self.strip = aligned_zeros(STRIP * self.pitch)
            if self.both_orders or self.n_passable > self.size:
                self.other = aligned_zeros(self.n_passable)

    cdef double[::1] new_grid(self):
        return aligned_zeros(self.size + self.slack)

    cdef void along(self, const Line* line, const double* cells, double* landed) noexcept nogil:
        cdef double* run = &self.run[BEYOND]
        cdef Py_ssize_t n = line.n_cells, half_width = line.n_taps
        memcpy(run, cells, n * sizeof(double))
        if not half_width:
            fill(overrun(line), 0, run + n)
            convolve(line, run, &self.run_landed[0], &self.knots[0], &self.spread[0])
            memcpy(landed, &self.run_landed[0], n * sizeof(double))
            return
        if self.reflects:
            copy(half_width, cells + half_width - 1, -1, run - half_width, 1)
            copy(half_width, cells + n - 1, -1, run + n, 1)
        elif self.wraps:
            copy(half_width, cells + n - half_width, 1, run - half_width, 1)
            copy(half_width, cells, 1, run + n, 1)
        else:
            fill(half_width, 0, run + n)
        slide(line, run, landed)

    cdef void along_rows(self, const double* grid, double* landed) noexcept nogil:
        cdef Py_ssize_t i, first
        for i in range(self.row_runs.shape[0]):
            first = self.row_runs[i, 0]
            self.along(&self.lines[self.row_runs[i, 1]], grid + first, landed + first)

    cdef void along_columns(self, const double* grid, double* landed) noexcept nogil:
        # Copy a strip of columns into the rows of a buffer, disperse along those, and copy back.
        cdef double* strip = &self.strip[0]
        cdef double* run
        cdef const Piece* piece
        cdef Py_ssize_t s, i
        for s in range(self.strips.shape[0] - 1):
            for i in range(self.strips[s, 0], self.strips[s + 1, 0]):
                piece = <const Piece*>&self.pieces[i, 0]
                # The processor cannot guess where the next strip lies.
                prefetch(grid + piece.cell + 2 * STRIP - 1)
                copy(piece.length, grid + piece.cell, 1, strip + piece.place, self.pitch)
            for i in range(self.strips[s, 1], self.strips[s + 1, 1]):
                run = strip + self.column_runs[i, 0]
                self.along(&self.lines[self.column_runs[i, 1]], run, run)
            for i in range(self.strips[s, 0], self.strips[s + 1, 0]):
                piece = <const Piece*>&self.pieces[i, 0]
                copy(piece.length, strip + piece.place, self.pitch, landed + piece.cell, 1)

    cdef void apply(self, const double* density, double* landed) noexcept nogil:
        # Both arrays come from new_grid, and density's slack is still zero.
        cdef Py_ssize_t i
        if self.stays:
            memcpy(landed, density, self.size * sizeof(double))
        elif self.mixes:
            fill(self.size, self.share * total(self.size, density), landed)
        elif self.one_line:
            convolve(&self.lines[0], density, landed, &self.knots[0], &self.spread[0])
        elif self.n_passable > self.size:
            fill(self.n_passable, 0, &self.other[0])
            unpack(self.habitable, density, &self.other[0])
            self.along_rows(&self.other[0], &self.other[0])
            self.along_columns(&self.other[0], &self.other[0])
            pack(self.habitable, &self.other[0], landed)
        else:
            self.along_rows(density, landed)
            self.along_columns(landed, landed)
            if self.both_orders:
                self.along_columns(density, &self.other[0])
                self.along_rows(&self.other[0], &self.other[0])
                for i in range(self.size):
                    landed[i] = 0.5 * (landed[i] + self.other[i])

    def __call__(self, const double[::1] density):
        """Return where the dispersers from each habitable cell land."""
        cdef double[::1] grid = self.new_grid(), landed = self.new_grid()
        grid[:self.size] = density
        with nogil:
            self.apply(&grid[0], &landed[0])
        return np.asarray(landed[:self.size])
