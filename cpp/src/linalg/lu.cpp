#include "linalg/lu.hpp"

#include <algorithm>
#include <cmath>

#include "resolvent/linear_solve.hpp"
#include "structure/graph.hpp"

namespace resolvent {
namespace detail {
namespace {

/// Above this size a triangle is halved, which turns most of the work into matrix products.
constexpr Index kSmallTriangle = 12;

Index first_half(Index size) { return size > 16 ? size / 16 * 8 : size / 2; }

/// x = inv(T) x for the unit lower or the upper triangle of T.
void solve_triangle(const MatrixIn& T, bool lower, MatrixOut x) {
  if (T.rows() <= kSmallTriangle) {
    solve_small_triangle(as_source(T), lower, as_target(x));
    return;
  }
  const Index top = first_half(T.rows());
  const Index bottom = T.rows() - top;
  if (lower) {
    solve_triangle(T.topLeftCorner(top, top), true, x.topRows(top));
    add_product(x.bottomRows(bottom), T.bottomLeftCorner(bottom, top), x.topRows(top), -1);
    solve_triangle(T.bottomRightCorner(bottom, bottom), true, x.bottomRows(bottom));
  } else {
    solve_triangle(T.bottomRightCorner(bottom, bottom), false, x.bottomRows(bottom));
    add_product(x.topRows(top), T.topRightCorner(top, bottom), x.bottomRows(bottom), -1);
    solve_triangle(T.topLeftCorner(top, top), false, x.topRows(top));
  }
}

/// Exchanges row k with row pivots[k] for first <= k < end.
void exchange_rows(MatrixOut M, const std::vector<Index>& pivots, Index first, Index end) {
  for (Index j = 0; j < M.cols(); ++j) {
    for (Index k = first; k < end; ++k) std::swap(M(k, j), M(pivots[k], j));
  }
}

/// Factors `count` columns from column `first` on, by halves (Toledo, 1997).
void factor(Matrix& M, Index first, Index count, std::vector<Index>& pivots) {
  const Index height = M.rows() - first;
  if (count == 1) {
    auto column = M.col(first).tail(height);
    column.cwiseAbs().maxCoeff(&pivots[first]);
    std::swap(column[0], column[pivots[first]]);
    pivots[first] += first;
    if (const double pivot = column[0]; pivot != 0) column.tail(height - 1) /= pivot;
    return;
  }
  const Index left = first_half(count);
  const Index middle = first + left;
  auto right = M.middleCols(middle, count - left);
  factor(M, first, left, pivots);
  exchange_rows(right, pivots, first, middle);
  solve_triangle(M.block(first, first, left, left), true, right.middleRows(first, left));
  add_product(right.bottomRows(height - left), M.block(middle, first, height - left, left),
              right.middleRows(first, left), -1);
  factor(M, middle, count - left, pivots);
  exchange_rows(M.middleCols(first, left), pivots, middle, first + count);
}

}  // namespace

Lu::Lu(const MatrixIn& matrix) : row_scales_(matrix.rows()), pivots_(matrix.rows()) {
  if (matrix.size() == 0) return;
  factors_ = matrix;
  for (std::vector<Index>& block : irreducible_blocks(factors_)) {
    std::sort(block.begin(), block.end());
    order_.insert(order_.end(), block.begin(), block.end());
  }
  if (std::is_sorted(order_.begin(), order_.end())) order_.clear();
  if (!order_.empty()) factors_ = matrix(order_, order_);
  row_scales_ = factors_.cwiseAbs().rowwise().maxCoeff();
  for (double& scale : row_scales_) scale = std::ldexp(1.0, std::min(-scale_exponent(scale), 1000));
  factors_ = row_scales_.asDiagonal() * factors_;
  factor(factors_, 0, factors_.cols(), pivots_);
}

Matrix Lu::solve(const MatrixIn& rhs) const {
  Matrix x = order_.empty() ? Matrix(rhs) : Matrix(rhs(order_, Eigen::all));
  if (x.size() == 0) return x;
  x = row_scales_.asDiagonal() * x;
  exchange_rows(x, pivots_, 0, x.rows());
  solve_triangle(factors_, true, x);
  solve_triangle(factors_, false, x);
  if (!order_.empty()) x(order_, Eigen::all) = Matrix(x);
  return x;
}

Matrix Lu::inverse() const { return solve(Matrix::Identity(factors_.rows(), factors_.rows())); }

double checked_condition(const MatrixIn& inverse, const MatrixIn& terms, const char* message) {
  if (!std::isfinite(max_abs(inverse))) throw SingularMatrix(message);
  if (inverse.size() == 0) return 1;

  // For positive x, max (M x)_i / x_i bounds the radius of a nonnegative M from above, and the
  // power method tightens the bound. It is slow on triangular M, hence the many steps.
  constexpr double kHarmless = 1e3;
  const Matrix magnitudes = inverse.cwiseAbs();
  Matrix x = Matrix::Ones(inverse.rows(), 1);
  double radius = kInfinity;
  for (int step = 0; step < 50 && radius > kHarmless; ++step) {
    const Matrix image = product(magnitudes, product(terms, x));
    radius = std::min(radius, max_abs(image.cwiseQuotient(x)));
    x = (image / max_abs(image)).cwiseMax(1e-290);
  }
  if (radius >= kSingularCondition) throw SingularMatrix(message);
  return radius;
}

}  // namespace detail

Solution solve(MatrixView M, MatrixView rhs) {
  detail::require(M.rows == M.cols && rhs.rows == M.rows,
                  "M must be square, with as many rows as the right-hand side");
  const detail::Matrix matrix = detail::to_matrix(M);
  const detail::Lu lu(matrix);
  const double condition = detail::checked_condition(lu.inverse(), matrix.cwiseAbs(),
                                                     "the matrix is singular to working precision");
  return {detail::to_dense(lu.solve(detail::to_matrix(rhs))), condition};
}

}  // namespace resolvent
