"""The kernels' normal deviates. Each statistical check would fail by chance under 1 time in 10⁴."""

from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from ecolab import _kernels
from ecolab._arguments import stream_seeds

BLOCK = 64
RARE = 1e-4


@pytest.fixture(scope="module", params=sorted({"portable", _kernels.variant()}))
def kernel(request):
    random, spatial = (
        import_module(f"ecolab._kernels.{request.param}.{name}") for name in ("random", "spatial")
    )
    return SimpleNamespace(
        normals=lambda seeds, count: np.array([random.normals(seed, count) for seed in seeds]),
        transform=random.transform,
        LineField=spatial.LineField,
    )


@pytest.fixture(scope="module")
def deviates(kernel):
    return kernel.normals(stream_seeds(1, 1), 2**21)[0]


def splitmix(word):
    word = (word + 0x9E3779B97F4A7C15) % 2**64
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return word ^ word >> 31


def xoshiro(s):
    def rotate(word, by):
        return (word << by | word >> (32 - by)) % 2**32

    while True:
        yield (rotate((s[0] + s[3]) % 2**32, 7) + s[0]) % 2**32
        shifted = (s[1] << 9) % 2**32
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = rotate(s[3], 11)


def generators(seed):
    key = 0
    for word in seed:
        key = splitmix(key ^ word)
    for _ in range(BLOCK // 2):
        state = []
        for half in range(2):
            key = (key + 0x9E3779B97F4A7C15) % 2**64
            word = splitmix((splitmix(key ^ seed[half]) + seed[2 + half]) % 2**64)
            state += [word % 2**32, word >> 32]
        yield xoshiro(state)


def box_muller(first, second):
    u = ((first >> 1) + ((second & 255) + 0.5) / 256) / 2**31
    angle = ((second >> 8 & 2**22 - 1) + 0.5) / 2**22 * np.pi / 2
    signs = 1.0 - 2 * np.array([second >> 31, second >> 30 & 1])
    return np.sqrt(-2 * np.log(u)) * np.array([np.cos(angle), np.sin(angle)]) * signs


def assert_standard_normal(scores):
    """Check many z-scores at once: none is extreme, and their squares have the right sum."""
    assert np.abs(scores).max() < stats.norm.isf(RARE / 2 / scores.size)
    assert RARE / 2 < stats.chi2.sf((scores**2).sum(), scores.size) < 1 - RARE / 2


def assert_rows_independent(rows):
    # Squares would show the dependence left by a shared radius.
    for values in (rows, rows**2):
        pairs = np.corrcoef(values)[np.triu_indices(len(rows), 1)]
        assert_standard_normal(pairs * np.sqrt(rows.shape[1]))


def test_stream_matches_a_plain_python_twin(kernel):
    seeds = stream_seeds(2, 1)
    lanes = list(generators(seeds[0].tolist()))
    blocks = [np.array([(next(lane), next(lane)) for lane in lanes]).T for _ in range(20)]
    expected = np.ravel([box_muller(*words) for words in blocks])
    np.testing.assert_allclose(kernel.normals(seeds, expected.size)[0], expected, atol=2e-6)


def test_transform_is_accurate_out_to_seven_standard_deviations(kernel):
    rng = np.random.default_rng(3)
    for bits in range(32):
        first = rng.integers(2**bits, size=BLOCK // 2, dtype=np.uint32)
        second = rng.integers(2**32, size=BLOCK // 2, dtype=np.uint32)
        expected = box_muller(first, second)
        np.testing.assert_allclose(kernel.transform(first, second), expected, atol=4e-6)


def test_extreme_words_give_the_extreme_radii(kernel):
    zeros, ones = np.zeros(BLOCK // 2, np.uint32), np.full(BLOCK // 2, 2**32 - 1, np.uint32)
    assert kernel.transform(zeros, zeros).max() == pytest.approx(np.sqrt(80 * np.log(2)))
    assert (kernel.transform(ones, ones) == 0).all()


def test_distribution_is_normal(deviates):
    counts = np.bincount((special.ndtr(deviates) * 1000).astype(int))
    assert stats.chisquare(counts).pvalue > RARE
    # Hermite polynomials of a normal deviate are uncorrelated, with variance n!.
    moments = [
        special.eval_hermitenorm(n, deviates).sum() / np.sqrt(special.factorial(n) * deviates.size)
        for n in range(1, 7)
    ]
    assert_standard_normal(np.array(moments))


def test_both_tails_hold_their_share(kernel):
    edges = np.array([-np.inf, -5, -4.5, -4, -3.5, 3.5, 4, 4.5, 5, np.inf])
    seeds, length = stream_seeds(4, 1000), 2**17
    draws = (kernel.normals(seed[None], length) for seed in seeds)
    counts = np.histogram(np.concatenate([z[np.abs(z) > 3.5] for z in draws]), edges)[0]
    expected = np.diff(special.ndtr(edges)) * len(seeds) * length
    assert_standard_normal(np.delete((counts - expected) / np.sqrt(expected), 4))


def test_no_serial_correlation(deviates):
    for values in (deviates, (deviates**2 - 1) / np.sqrt(2)):
        sums = np.fft.irfft(np.abs(np.fft.rfft(values)) ** 2)[1:4097]
        assert_standard_normal(sums / np.sqrt(values.size))


def test_lanes_are_independent(deviates):
    assert_rows_independent(deviates.reshape(-1, BLOCK).T)


def test_replicates_are_independent(kernel):
    assert_rows_independent(kernel.normals(stream_seeds(5, 64), 2**15))


def test_seeds_one_bit_apart_give_independent_streams(kernel):
    seeds = np.zeros((33, 4), np.uint64)
    for row in range(32):
        seeds[row, row % 4] = 1 << (2 * row)
    assert_rows_independent(kernel.normals(seeds, 2**15))


def test_first_deviates_of_consecutive_seeds_are_sound(kernel):
    seeds = np.zeros((2**15, 4), np.uint64)
    seeds[:, 0] = np.arange(2**15)
    first = kernel.normals(seeds, BLOCK)
    assert stats.kstest(first[:, 0], "norm").pvalue > RARE
    assert_rows_independent(first.T)


@given(pieces=st.integers(0, 5), piece=st.integers(1, 200))
def test_sequence_does_not_depend_on_how_it_is_cut(kernel, pieces, piece):
    # On a line whose cells are independent, each field is the stream's next piece.
    seeds, fields = stream_seeds(6, 1), np.empty((pieces, piece))
    kernel.LineField(seeds[0], np.array([[0, piece]], np.intp), piece, np.inf, False).sample(fields)
    assert np.array_equal(fields.ravel(), kernel.normals(seeds, 1000)[0, : fields.size])


@pytest.mark.parametrize("x", [0, 1, -1, 1e-300, 709, -707, 800, -800, np.inf, -np.inf, np.nan])
def test_the_kernels_exp_and_log_agree_with_numpys(x):
    values = x * np.linspace(0.001, 1, 200)
    one, rates = np.ones_like(values), _kernels.load("rates")
    # With N = 1, Ricker's map for an infinite K is exp(r), and Gompertz's rate for r = 1 is ln K.
    points = {"ricker": [one, values, np.inf * one], "gompertz": [one, one, values]}
    found = [rates.evaluate(rates.ADDRESSES[name], 1, np.array(points[name]))[0] for name in points]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, [np.exp(values), np.log(values)], 2e-15, 1e-307)
