#include "structure/twin_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/random.hpp"
#include "structure/reflection.hpp"

namespace resolvent::detail {
namespace {

/// The relative change in each entry of the twin. Zeros stay, since structure is exact.
constexpr double kPerturbation = 1e-13;

/// A quantity is noise if the twin changes it by more than this share.
constexpr double kNoiseShare = 0.05;

/// Larger noise cannot be dropped without changing the model.
constexpr double kLargestNoise = 1e-7;

/// A kept quantity that changes by this share may owe its size to a hidden mode.
constexpr double kSensitiveShare = 1e-4;

}  // namespace

TwinMatrix::TwinMatrix(const SystemView& system, const RankOptions& options, Index full_copies)
    : full_copies_(full_copies), drop_noise_(options.drop_noise) {
  require_consistent(system);
  allocate(system.D.rows + system.A.rows, system.D.cols + system.A.cols);
  tolerance_ = options.tolerance.value_or(4 * kEpsilon * real(rows_ + cols_));
  require(tolerance_ >= 0, "the tolerance must not be negative");
  const auto place = [&](MatrixView part, Index top, Index left) {
    copies_[0].block(top, left, part.rows, part.cols) =
        Eigen::Map<const RowMajorMatrix>(part.data, part.rows, part.cols);
  };
  place(system.D, 0, 0);
  place(system.C, 0, system.D.cols);
  place(system.B, system.D.rows, 0);
  place(system.A, system.D.rows, system.D.cols);

  // Drawing a number for each entry would cost a tenth of the whole reduction.
  RandomSource random;
  const Matrix noise = random.matrix(rows_ + cols_, 3);
  for (Index j = 0; j < cols_; ++j) {
    const auto entries = window(0).col(j).array();
    const auto draws = noise.col(0).segment(j, rows_).array() * noise(j, 1) * 0.8 +
                       noise.col(2).segment(cols_ - j, rows_).array() * 0.6;
    const auto sizes = kPerturbation * entries.abs() + (1e300 * entries.abs()).min(kEpsilon);
    window(1).col(j) = entries + sizes * draws;
  }
}

void TwinMatrix::allocate(Index rows, Index cols) {
  const Index stride = ceil_div(rows, kColumnPadding) * kColumnPadding;
  for (Matrix& copy : copies_) copy.setZero(stride, cols);
  reflector_.resize(stride);
  unsettled_ = {cols, cols};
  top_ = left_ = 0;
  rows_ = rows;
  cols_ = cols;
}

void TwinMatrix::settle(Index copy, Index end) {
  const Index height = copies_[copy].rows();
  for (Index& j = unsettled_[copy]; j < end; ++j) {
    const double weights[] = {by_column_[copy](j, 0), by_column_[copy](j, 1)};
    multiply_vector(&copies_[copy](0, j), {by_row_[copy].data(), height, 2, height}, weights, -1);
  }
}

MatrixIn TwinMatrix::value() {
  settle(0, left_ + cols_);
  return window(0);
}

void TwinMatrix::transpose() {
  for (Index copy = 0; copy < 2; ++copy) settle(copy, left_ + cols_);
  const std::array<Matrix, 2> old = std::move(copies_);
  const Index top = top_;
  const Index left = left_;
  allocate(cols_, rows_);
  for (Index copy = 0; copy < 2; ++copy)
    window(copy) = old[copy].block(top, left, cols_, rows_).transpose();
}

void TwinMatrix::remove(Range rows, Range columns) {
  for (Index copy = 0; copy < 2; ++copy) {
    MatrixOut M = window(copy);
    for (Index i = rows.begin - 1; i >= 0; --i) M.row(i + rows.size()) = M.row(i);
    for (Index i = top_ + rows.begin - 1; i >= top_ && awaits_update(copy); --i) {
      by_row_[copy].row(i + rows.size()) = by_row_[copy].row(i);
    }
    for (Index j = columns.begin - 1; j >= 0; --j) M.col(j + columns.size()) = M.col(j);
  }
  top_ += rows.size();
  rows_ -= rows.size();
  left_ += columns.size();
  cols_ -= columns.size();
}

Index TwinMatrix::choose_pivot(Index first, Range columns) {
  Index pivot = -1;
  double largest = tolerance_;
  double change = 0;
  for (Index j = columns.begin; j < columns.end; ++j) {
    const double norm = window(0).col(j).tail(rows_ - first).norm();
    if (norm <= largest) continue;
    const double share = std::abs(window(1).col(j).tail(rows_ - first).norm() / norm - 1);
    if (drop_noise_ && norm <= kLargestNoise && share > kNoiseShare) continue;
    pivot = j;
    largest = norm;
    change = share;
  }
  sensitive_ = sensitive_ || change > kSensitiveShare;
  if (pivot >= 0) least_pivot_ = std::min(least_pivot_, largest);
  return pivot;
}

void TwinMatrix::reflect(Index copy, Index first, Index pivot, Index first_live, bool similarity) {
  const Index size = rows_ - first;
  MatrixOut M = window(copy);
  const double norm = std::copysign(M.col(pivot).tail(size).norm(), M(first, pivot));
  Matrix& storage = copies_[copy];
  reflector_.setZero();
  auto v = reflector_.segment(top_ + first, size);
  v = M.col(pivot).tail(size);
  v[0] += norm;
  v *= norm == 0 ? 0 : 1 / std::sqrt(norm * v[0]);
  const Reflection reflection{reflector_.data(), top_ + first, storage.rows()};

  const Index mirrored = similarity ? cols_ - size : cols_;
  for (Index j = first_live; j < mirrored; ++j) {
    if (j != pivot) reflection.apply(&storage(0, left_ + j));
  }
  M.col(pivot).tail(size).setZero();
  M(first, pivot) = -norm;
  if (!similarity) return;
  const Index top = copy < full_copies_ ? top_ : top_ + first;
  const Index start = left_ + mirrored;
  if (!awaits_update(copy)) {
    by_row_[copy].setZero(storage.rows(), 2);
    by_column_[copy].setZero(storage.cols(), 2);
    work_.resize(storage.rows());
  }
  const Update update{&by_row_[copy](0, 0), &by_row_[copy](0, 1), &by_column_[copy](start, 0),
                      &by_column_[copy](start, 1)};
  reflection.defer_both_sides(&storage(0, start), size, top, update, work_.data());
  unsettled_[copy] = start;
  settle(copy, start + 1);
}

Index TwinMatrix::compress(Index first, Range columns, Index first_live, bool similarity) {
  Index row = first;
  for (; row < rows_; ++row) {
    const Index pivot = choose_pivot(row, columns);
    if (pivot < 0) break;
    // With its largest entry on top, a column with one entry is handled without rounding, and the
    // rows of a graded matrix keep their relative accuracy.
    Index offset = 0;
    window(0).col(pivot).tail(rows_ - row).cwiseAbs().maxCoeff(&offset);
    for (Index copy = 0; copy < 2; ++copy) {
      MatrixOut M = window(copy);
      const Index mirrored = cols_ - rows_ + row;
      M.row(row).tail(cols_ - first_live).swap(M.row(row + offset).tail(cols_ - first_live));
      if (similarity) M.col(mirrored).swap(M.col(mirrored + offset));
      if (awaits_update(copy)) {
        by_row_[copy].row(top_ + row).swap(by_row_[copy].row(top_ + row + offset));
        by_column_[copy]
            .row(left_ + mirrored)
            .swap(by_column_[copy].row(left_ + mirrored + offset));
      }
      reflect(copy, row, pivot, first_live, similarity);
    }
  }
  for (Index copy = 0; copy < 2; ++copy) {
    window(copy).block(row, columns.begin, rows_ - row, columns.size()).setZero();
  }
  return row - first;
}

Index TwinMatrix::compress_columns(Index rows, Index columns) {
  // The rotation is found on the small corner, with I beside it, and then applied in one product.
  TwinMatrix corner;
  corner.tolerance_ = tolerance_;
  corner.drop_noise_ = drop_noise_;
  corner.allocate(columns, rows + columns);
  for (Index copy = 0; copy < 2; ++copy) {
    corner.window(copy).leftCols(rows) = window(copy).topLeftCorner(rows, columns).transpose();
    corner.window(copy).rightCols(columns).setIdentity();
  }
  const Index rank = corner.compress(0, {0, rows}, 0, false);
  for (Index copy = 0; copy < 2; ++copy) {
    MatrixOut below = window(copy).bottomLeftCorner(rows_ - rows, columns);
    const Matrix rotation = corner.window(copy).rightCols(columns).transpose();
    below = product(below, rotation);
    window(copy).topLeftCorner(rows, columns) = corner.window(copy).leftCols(rows).transpose();
  }
  sensitive_ = sensitive_ || corner.sensitive_;
  least_pivot_ = std::min(least_pivot_, corner.least_pivot_);
  return rank;
}

}  // namespace resolvent::detail
