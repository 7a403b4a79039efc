"""One regression tree on binned covariates. Rows to predict go down as it grows; none is stored."""

import numpy as np
from numpy import uint64

from loop_protocol.estimator.arrays import Floats, Ints
from loop_protocol.estimator.covariates import BINS
from loop_protocol.estimator.kernels.compiler import ZERO, inner_kernel
from loop_protocol.estimator.kernels.sampling import fraction
from loop_protocol.estimator.kernels.splitting import (
    NONE,
    Bins,
    Rows,
    count_six,
    count_two,
    fill_tallies,
    occupied,
    partition,
    split_categories,
    split_ordered,
)

# From this many rows, it is quicker to count six covariates at once. It changes no number.
_LARGE_NODE = 128


@inner_kernel
def grow_tree(
    bins: Bins,
    width: int,
    numeric: int,
    target: Floats,
    rows: Rows,
    row_count: int,
    queries: Rows,
    query_count: int,
    min_split: int,
    tries_by_size: Ints,
    key: int,
    inverse: Floats,
    tallies: Ints,
    stack: Ints,
    predictions: Floats,
) -> None:
    """Fit `rows` and write a prediction for each of `queries`; both are reordered.

    Of `width` columns, the first `numeric` are ordered and the rest are categories. `inverse[n]`
    is 1 / n. A node of n rows tries `tries_by_size[n]` covariates, or the last of those numbers.
    `tallies` and `stack` are scratch space.
    """
    shift, origin, step = fill_tallies(target, rows, row_count, tallies)
    histogram, features = np.empty(6 * BINS, np.int64), np.empty(width, np.int64)
    order, means = np.empty(BINS, np.int64), np.empty(BINS, np.float64)
    for index in range(6 * BINS):
        histogram[index] = 0
    for index in range(width):
        features[index] = index
    start = query_start = whole = depth = ZERO
    end, query_end = row_count, query_count
    for place in range(row_count):
        whole += tallies[rows[place]]

    while True:
        varies = False
        if end - start >= min_split:
            for at in range(uint64(start + 1), uint64(end)):
                if tallies[rows[at]] != tallies[rows[start]]:
                    varies = True
                    break

        # Each node has its own draws, so skipping one that has no queries changes no other.
        draws = (start * (row_count + 1) + end) * width
        tries = tries_by_size[end - start if end - start < len(tries_by_size) else -1]
        best_gain, best_feature, best_left, best_mask, tried = -1.0, NONE, ZERO, NONE, ZERO
        while varies and tried < width and (tried < tries or best_left == 0):
            parts = 6 if end - start >= _LARGE_NODE and tries - tried > 2 else 2
            last = tried + parts - 1 if tried + parts <= tries else tries - 1
            first, last = tried, last if last > tried else tried
            for place in range(first, last + 1):
                other = place + int(fraction(key, draws + place) * (width - place))
                features[place], features[other] = features[other], features[place]
            tried, seen_a, seen_b = last + 1, NONE, NONE
            if parts == 2:
                a, b = uint64(features[first]), uint64(features[last])
                seen_a, seen_b = count_two(bins, a, b, rows, start, end, tallies, histogram)
            else:
                count_six(bins, features, first, last, rows, start, end, tallies, histogram)
            for index in range(parts):
                feature = uint64(features[first + index if first + index < last else last])
                part = uint64(index * BINS)
                seen = occupied(histogram, part) if parts > 2 else seen_b if index else seen_a
                if np.int64(feature) < numeric:
                    gain, left, mask = split_ordered(histogram, part, seen, whole, shift, inverse)
                else:
                    gain, left, mask = split_categories(
                        histogram, part, seen, whole, shift, inverse, order, means
                    )
                if gain > best_gain:
                    best_gain, best_feature, best_left, best_mask = gain, feature, left, mask
        for index in range(tried):
            if features[index] >= tried:
                features[features[index]] = features[index]
            features[index] = index

        if best_left:
            middle = partition(bins, best_feature, best_mask, rows, start, end)
            query_middle = partition(bins, best_feature, best_mask, queries, query_start, query_end)
            if query_middle < query_end:
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = middle, end, whole - best_left
                stack[depth, 3], stack[depth, 4] = query_middle, query_end
                depth += 1
            if query_start < query_middle:
                end, query_end, whole = middle, query_middle, best_left
                continue
        else:
            value = origin + (whole >> shift) * inverse[end - start] * step
            for at in range(uint64(query_start), uint64(query_end)):
                predictions[queries[at]] = value
        if depth == 0:
            return
        depth -= 1
        start, end, whole = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        query_start, query_end = stack[depth, 3], stack[depth, 4]
