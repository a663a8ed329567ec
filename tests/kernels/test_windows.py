import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from gistools.kernels.repairs import close_voids
from gistools.kernels.windows import window_minimum

SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=24)
GRIDS = arrays(np.float32, SHAPES, elements=st.sampled_from([1, 2, 3, 4.5, 7, np.nan]), fill=st.nothing())


@given(GRIDS, st.integers(1, 30))
@example(np.random.default_rng(1).random((500, 507), np.float32), 13)
def test_window_minimum_equals_scipy(heights, reach):
    expected = ndimage.minimum_filter(np.where(np.isnan(heights), np.inf, heights), 2 * reach + 1)
    np.testing.assert_array_equal(
        window_minimum(heights, reach), np.where(expected == np.inf, np.nan, expected)
    )


@given(st.integers(0, 999), st.sampled_from([0.1, 0.25, 0.4]), st.integers(1, 8))
def test_the_voids_closed_are_the_small_patches_that_scipy_finds(seed, share, widest):
    noise, square = np.random.default_rng(seed).random((25, 30), np.float32), np.ones((3, 3))
    heights = np.pad(np.where(noise < share, np.nan, noise), 1, constant_values=np.nan)
    labels, expected = ndimage.label(np.isnan(heights), square)[0], heights.copy()
    for number, box in enumerate(ndimage.find_objects(labels), start=1):
        if number != labels[0, 0] and max(labels[box].shape) <= widest:
            expected[labels == number] = np.nanmin(heights[ndimage.binary_dilation(labels == number, square)])
    close_voids(heights, widest)
    np.testing.assert_array_equal(heights, expected)
