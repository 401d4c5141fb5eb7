"""The complex Schur form, and the way back from it to real factors."""

import numpy as np
from numpy.typing import NDArray

from .._checks import ComplexArray, RealArray
from ..models._real_schur import from_entries, is_schur_form, real_schur


class ComplexSchur:
    """A = Z T Z^H with a triangular T. Z is a real basis times rotations of pairs of columns."""

    def __init__(self, A: RealArray, blocks: NDArray[np.intp]) -> None:
        self.was_given, states = is_schur_form(A), np.arange(len(A))
        if self.was_given:
            T, self._basis = A, from_entries(len(A), states, states, np.ones(len(A)))
        else:
            T, self._basis = real_schur(A, blocks)
        k = np.flatnonzero(np.diag(T, -1))
        # A block [[a, b], [c, a]] with b c < 0 has the eigenvector (sqrt|b|, j sqrt|c|).
        upper, lower = np.sqrt(np.abs(T[k, k + 1])), np.sqrt(np.abs(T[k + 1, k]))
        cos, sin = np.ones(len(T)), 1j * lower / np.hypot(upper, lower)
        cos[k] = cos[k + 1] = upper / np.hypot(upper, lower)
        rows, cols = np.concatenate([states, k, k + 1]), np.concatenate([states, k + 1, k])
        values = np.concatenate([cos, sin, sin])
        self._rotation = from_entries(len(T), rows, cols, values)  # It is symmetric.
        self._inverse = self._rotation.conj()
        self.T: ComplexArray = self._inverse @ (self._rotation @ T.T).T
        self.T[k + 1, k] = 0
        # Rotating would round the real part of a sharp resonance by a share of its frequency.
        np.fill_diagonal(self.T.real, np.diag(T))

    def forward(self, X: RealArray) -> ComplexArray:
        """Return Z^H X."""
        return np.asarray(self._inverse @ (X if self.was_given else self._basis.T @ X))

    def back(self, X: ComplexArray) -> ComplexArray:
        """Return Z X."""
        return np.asarray(self._basis @ (self._rotation @ X))

    def real_factor(self, U: ComplexArray, *, upper: bool) -> RealArray:
        """Return a real square L with L L' = Z U U^H Z^H, for a triangular U that makes it real."""
        from scipy.linalg.lapack import dtpqrt

        n, flip = len(U), slice(None, None, -1 if upper else 1)
        # L' is the R of [Re; Im] of this Hessenberg matrix: two triangles and two more rows.
        H = (self._rotation @ U).T[flip, flip]
        top, rest = np.zeros((n, n), order="F"), np.empty((n + 1, n), order="F")
        top[:-1], rest[0], rest[1:] = H[1:].real, H[0].real, H.imag
        R = dtpqrt(n - 1, min(n, 16), top, rest, overwrite_a=True, overwrite_b=True)[0]
        return np.asarray(self._basis @ np.ascontiguousarray(R.T[flip]))
