#pragma once

#include "linalg/matrix.hpp"

namespace resolvent::detail {

/// exp(A) for a balanced A. Entries are infinite or NaN if it overflows.
///
/// Method:    Scaling and squaring of the Pade approximant of degree 13. The diagonal is also
///            carried as its distance from 1, so that a slow mode is not rounded away when a fast
///            one forces many squarings.
/// Cost:      About 8 + log2 |A| matrix products.
/// Reference: N. J. Higham, "The scaling and squaring method for the matrix exponential
///            revisited", 2005.
[[nodiscard]] Matrix exponential(Matrix A);

}  // namespace resolvent::detail
