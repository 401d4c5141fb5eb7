#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace resolvent::detail {

/// LU with partial pivoting of a square matrix whose rows are scaled first.
/// A singular matrix gives infinite or NaN solutions.
///
/// The unknowns are taken in block upper triangular order, so pivoting stays within each block. The
/// zeros of a cascade then stay zeros, and its slow states get no rounding errors of the fast ones.
class Lu {
 public:
  explicit Lu(const MatrixIn& matrix);

  [[nodiscard]] Matrix solve(const MatrixIn& rhs) const;
  [[nodiscard]] Matrix inverse() const;

 private:
  std::vector<Index> order_;  ///< Empty if the matrix has that order already.
  Matrix factors_;
  Vector row_scales_;
  std::vector<Index> pivots_;  ///< The row that step k exchanged with row k.
};

/// The spectral radius of |inverse| terms, where `terms` holds the magnitudes from which each entry
/// of the matrix was formed. A relative change of about 1 / radius in those makes it singular.
///
/// Throws SingularMatrix with `message` if that change is within rounding.
double checked_condition(const MatrixIn& inverse, const MatrixIn& terms, const char* message);

}  // namespace resolvent::detail
