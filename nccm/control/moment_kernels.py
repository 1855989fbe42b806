"""The inner loop of lesions."""

import numpy as np

from nccm.numerics.jit import kernel


@kernel(fastmath={"contract"})
def whiten(rows: np.ndarray, least_pivot: float) -> None:
    """For each (W | V) of a stack, with W = L Lᵀ, replace V by L⁻¹ V: Cholesky's method on both at
    once. NaN where a pivot falls below `least_pivot` times W's largest diagonal entry."""
    stack, size, width = rows.shape
    for each in range(stack if width >= size else 0):
        matrix, largest = rows[each], 0.0
        for i in range(size):
            largest = max(largest, matrix[i, i])
        for i in range(size):
            # From a multiple of 8, so that the loops run in whole vectors.
            left = i - i % 8
            row, at = matrix[i, left:], i - left
            for j in range(0, i - 3, 4):
                a, b = matrix[j, left:], matrix[j + 1, left:]
                c, d = matrix[j + 2, left:], matrix[j + 3, left:]
                p, q, r, s = a[at], b[at], c[at], d[at]
                for k in range(row.size):
                    row[k] -= p * a[k] + q * b[k] + r * c[k] + s * d[k]
            for j in range(i - i % 4, i):
                a = matrix[j, left:]
                p = a[at]
                for k in range(row.size):
                    row[k] -= p * a[k]
            scale = 1 / np.sqrt(row[at]) if row[at] > least_pivot * largest else np.nan
            for k in range(row.size):
                row[k] *= scale
