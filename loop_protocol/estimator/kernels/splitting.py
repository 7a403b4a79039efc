"""Find a node's best split on one covariate, and apply it.

A row's *tally* is its outcome, rounded onto a grid, above a low field that holds a count of 1.
One exact integer addition then gives a bin both its sum and its size, in any order. A split is a
64-bit mask of the bins that go left.
"""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.kernels.compiler import inlined_kernel, lowest_bit

Bins = NDArray[np.uint8]
Rows = NDArray[np.uint32]
# Gain, the tally that goes left, and the mask.
Split = tuple[float, int, uint64]

NONE, ONE = uint64(0), uint64(1)


@inlined_kernel
def fill_tallies(target: Floats, rows: Rows, count: int, tallies: Ints) -> tuple[int, float, float]:
    """Returns the width of the count's field, and the grid's origin and step."""
    shift = 1
    while count >> shift:
        shift += 1
    low = high = target[rows[0]]
    for place in range(count):
        value = target[rows[place]]
        low = value if value < low else low
        high = value if value > high else high
    steps = float(1 << (62 - 2 * shift if shift > 10 else 42))
    span = high - low if high > low else 1.0
    for place in range(count):
        row = rows[place]
        tallies[row] = (int((target[row] - low) / span * steps + 0.5) << shift) + 1
    return shift, low, span / steps


@inlined_kernel
def count_two(
    bins: Bins,
    a: uint64,
    b: uint64,
    rows: Rows,
    start: int,
    end: int,
    tallies: Ints,
    histogram: Ints,
) -> tuple[uint64, uint64]:
    """Fill two parts of `histogram`, and return the masks of the bins that were seen."""
    seen_a = seen_b = NONE
    for at in range(uint64(start), uint64(end)):
        row = rows[at]
        tally, code_a, code_b = tallies[row], uint64(bins[row, a]), uint64(bins[row, b])
        histogram[code_a] += tally
        histogram[code_b + uint64(64)] += tally
        seen_a |= ONE << code_a
        seen_b |= ONE << code_b
    return seen_a, seen_b


@inlined_kernel
def count_six(
    bins: Bins,
    features: Ints,
    first: int,
    last: int,
    rows: Rows,
    start: int,
    end: int,
    tallies: Ints,
    histogram: Ints,
) -> None:
    """Fill six parts of `histogram` from `features[first]` on, repeating `features[last]`.

    Rows in one bin must wait for each other's sums, and six covariates can share that wait.
    """
    a, b, c = uint64(features[first]), uint64(features[first + 1]), uint64(features[first + 2])
    d = uint64(features[first + 3 if first + 3 < last else last])
    e, f = uint64(features[first + 4 if first + 4 < last else last]), uint64(features[last])
    for at in range(uint64(start), uint64(end)):
        row = rows[at]
        tally = tallies[row]
        histogram[uint64(bins[row, a])] += tally
        histogram[uint64(bins[row, b]) + uint64(64)] += tally
        histogram[uint64(bins[row, c]) + uint64(128)] += tally
        histogram[uint64(bins[row, d]) + uint64(192)] += tally
        histogram[uint64(bins[row, e]) + uint64(256)] += tally
        histogram[uint64(bins[row, f]) + uint64(320)] += tally


@inlined_kernel
def occupied(histogram: Ints, part: uint64) -> uint64:
    """The mask of the bins that hold rows."""
    seen = NONE
    for slot in range(uint64(64)):
        seen |= uint64(histogram[part + slot] != 0) << slot
    return seen


@inlined_kernel
def _gain(left: int, whole: int, shift: int, inverse: Floats) -> float:
    """The fall in squared error, times the node's size."""
    field = (1 << shift) - 1
    size, left_size = whole & field, left & field
    excess = float(left >> shift) * size - float(whole >> shift) * left_size
    gain: float = excess * excess * (inverse[uint64(left_size)] * inverse[uint64(size - left_size)])
    return gain


@inlined_kernel
def split_ordered(
    histogram: Ints, part: uint64, seen: uint64, whole: int, shift: int, inverse: Floats
) -> Split:
    """The best cut, midway between two bins that were seen. Empties the histogram's part."""
    best_gain, best_left, best_cut = -1.0, 0, NONE
    slot, left = lowest_bit(seen), 0
    while True:
        left += histogram[part + slot]
        histogram[part + slot] = 0
        seen &= seen - ONE
        if not seen:
            return best_gain, best_left, ~NONE >> (uint64(63) - (best_cut >> ONE))
        following, gain = lowest_bit(seen), _gain(left, whole, shift, inverse)
        better = gain > best_gain
        best_gain = gain if better else best_gain
        best_left = left if better else best_left
        best_cut = slot + following if better else best_cut
        slot = following


@inlined_kernel
def split_categories(
    histogram: Ints,
    part: uint64,
    seen: uint64,
    whole: int,
    shift: int,
    inverse: Floats,
    order: Ints,
    means: Floats,
) -> Split:
    """The best cut of the categories in order of their mean. Unseen ones join the larger side."""
    unseen, levels, field = ~seen, 0, (1 << shift) - 1
    while seen:
        slot = lowest_bit(seen)
        seen &= seen - ONE
        tally, place = histogram[part + slot], levels
        mean = (tally >> shift) * inverse[tally & field]
        while place > 0 and means[place - 1] > mean:
            means[place], order[place] = means[place - 1], order[place - 1]
            place -= 1
        means[place], order[place] = mean, slot
        levels += 1
    best_gain, best_left, best_mask, left, mask = -1.0, 0, NONE, 0, NONE
    for place in range(levels):
        slot = uint64(order[place])
        left += histogram[part + slot]
        histogram[part + slot] = 0
        mask |= ONE << slot
        gain = _gain(left, whole, shift, inverse)
        if place < levels - 1 and gain > best_gain:
            best_gain, best_left = gain, left
            best_mask = mask | unseen if 2 * (left & field) >= whole & field else mask
    return best_gain, best_left, best_mask


@inlined_kernel
def partition(bins: Bins, feature: uint64, mask: uint64, rows: Rows, start: int, end: int) -> int:
    """Move the rows whose bin is in `mask` to the front, and return where they end."""
    left = uint64(start)
    for at in range(uint64(start), uint64(end)):
        # Swapping every row avoids a branch that cannot be predicted.
        row = rows[at]
        rows[at] = rows[left]
        rows[left] = row
        left += (mask >> uint64(bins[row, feature])) & ONE
    return int(np.int64(left))
