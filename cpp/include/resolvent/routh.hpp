#pragma once

#include <cstdint>

#include "resolvent/execution.hpp"
#include "resolvent/types.hpp"

namespace resolvent {

/// A borrowed batch of square matrix polynomials: (count, degree + 1, size, size).
struct PolynomialBatch {
  const double* data = nullptr;
  Index count = 0;
  Index degree = 0;
  Index size = 0;
};

/// Where matrix_routh writes. Blocks that do not exist are NaN.
struct RouthOutput {
  double* quotients = nullptr;        ///< (count, degree, size, size)
  double* first_column = nullptr;     ///< (count, degree + 1, size, size)
  std::int64_t* breakdown = nullptr;  ///< (count): the first missing quotient, or -1
};

/// The block Routh array of each polynomial. Returns how many have doubtful quotients.
///
/// Method:    Rows 0 and 1 hold alternate coefficients. On the right side,
///            H[i] = R[i][0] inv(R[i+1][0]) and R[i+2][j] = R[i][j+1] - H[i] R[i+1][j+1]; the left
///            side is its transpose. Small blocks take a vector lane per polynomial. A member
///            whose pivots lose many digits is repeated in twice the precision, up to size 64.
///            It counts as doubtful if it is larger, or if even that may leave under six digits.
/// Cost:      O(degree^2 size^3) per polynomial.
/// Reference: L.-S. Shieh, "Redesign of the stabilized pitch control system of a semi-active
///            terminal homing missile system", 1979.
/// Failure:   A pivot is singular if rounding the terms that formed it could make it so. That
///            ends its own array and leaves the other members' bits unchanged.
RESOLVENT_API Index matrix_routh(const PolynomialBatch& batch, Side side, const RouthOutput& out,
                                 const Execution& execution = {});

}  // namespace resolvent
