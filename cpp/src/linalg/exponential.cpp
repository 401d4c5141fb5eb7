#include "linalg/exponential.hpp"

#include <array>
#include <cmath>

#include "linalg/lu.hpp"

namespace resolvent::detail {
namespace {

constexpr int kDegree = 13;

/// The approximant is exact to rounding up to norm 5.37; a power of two below that.
constexpr double kLargestNorm = 4;

constexpr std::array<double, kDegree + 1> pade_coefficients() {
  std::array<double, kDegree + 1> c{1};
  for (int k = 1; k <= kDegree; ++k) {
    c[k] = c[k - 1] * (kDegree - k + 1) / (k * (2 * kDegree - k + 1));
  }
  return c;
}

/// exp(A) - I for small A. With exp(A) = inv(even - odd) (even + odd), nothing cancels.
Matrix pade_increment(const Matrix& A) {
  constexpr auto c = pade_coefficients();
  const Matrix A2 = product(A, A);
  const Matrix A4 = product(A2, A2);
  const Matrix A6 = product(A4, A2);
  const auto alternate_terms = [&](int k) {
    Matrix sum = c[k + 2] * A2 + c[k + 4] * A4 + c[k + 6] * A6;
    add_product(sum, A6, c[k + 8] * A2 + c[k + 10] * A4 + c[k + 12] * A6);
    sum.diagonal().array() += c[k];
    return sum;
  };
  const Matrix odd = product(A, alternate_terms(1));
  return Lu(alternate_terms(0) - odd).solve(2 * odd);
}

}  // namespace

Matrix exponential(Matrix A) {
  if (A.size() == 0) return A;
  const double norm = A.cwiseAbs().colwise().sum().maxCoeff();
  const int squarings = norm > kLargestNorm ? scale_exponent(norm / kLargestNorm) + 1 : 0;
  scale_by_power_of_two(A, -squarings);

  Matrix power = pade_increment(A);
  Vector offset = power.diagonal();
  power.diagonal().array() += 1;
  for (int step = 0; step < squarings; ++step) {
    Matrix square = product(power, power);
    power.diagonal().setZero();
    for (Index i = 0; i < offset.size(); ++i) {
      offset[i] = offset[i] * (2 + offset[i]) + power.row(i).dot(power.col(i));
      if (std::abs(offset[i]) < 0.5) {
        square(i, i) = 1 + offset[i];
      } else {
        offset[i] = square(i, i) - 1;
      }
    }
    power.swap(square);
  }
  return power;
}

}  // namespace resolvent::detail
