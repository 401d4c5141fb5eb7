"""Puts back at s = 0 or z = 1 the integrators that an orthogonal reduction has rounded.

Reference: V. N. Kublanovskaya, "On a method of solving the complete eigenvalue problem for a
degenerate matrix", 1966.
"""

import numpy as np

from .state_space import Matrices, contiguous


def deflate_integrators(
    system: Matrices, center: float, count: int, tolerance: float
) -> Matrices | None:
    """Give A `count` eigenvalues exactly at `center`, or return None if that takes more change.

    Each step turns the null space of what is left of A - center I into the next states, and clears
    their columns.
    """
    A, B, C, D = (matrix.copy() for matrix in system)
    A -= center * np.eye(len(A))
    done = 0
    while done < count:
        rest = slice(done, None)
        _, values, right = np.linalg.svd(A[rest, rest])
        if not (width := min(int(np.sum(values <= tolerance)), count - done)):
            return None
        V = right[::-1].T
        A[rest], B[rest] = V.T @ A[rest], V.T @ B[rest]
        A[:, rest], C[:, rest] = A[:, rest] @ V, C[:, rest] @ V
        A[rest, done : (done := done + width)] = 0
    return contiguous((A + center * np.eye(len(A)), B, C, D))
