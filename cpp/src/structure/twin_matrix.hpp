#pragma once

#include <array>
#include <optional>

#include "linalg/matrix.hpp"
#include "structure/reductions.hpp"

namespace resolvent::detail {

/// Rows or columns from `begin` up to `end`.
struct Range {
  Index begin = 0;
  Index end = 0;

  [[nodiscard]] Index size() const { return end - begin; }
};

/// A matrix and a slightly perturbed twin that go through the same steps. Where they come to
/// differ, rounding errors have been amplified.
class TwinMatrix {
 public:
  /// The system matrix [[D, C], [B, A]]. Rows above those being compressed are kept up to date in
  /// the first `full_copies` copies only, since a staircase does not look at them.
  TwinMatrix(const SystemView& system, const RankOptions& options, Index full_copies);

  [[nodiscard]] MatrixIn value();
  [[nodiscard]] bool sensitive() const { return sensitive_; }
  [[nodiscard]] double least_pivot() const { return least_pivot_; }

  /// Reflects the rows from `first` on so that, in `columns`, only the first few of them have
  /// entries, and returns how many: the block's rank. Columns before `first_live` must be zero in
  /// these rows. With `similarity`, as many last columns are reflected in the same way.
  Index compress(Index first, Range columns, Index first_live, bool similarity);

  /// Reflects the first `columns` columns so that only the first few have entries in the first
  /// `rows` rows, and returns how many.
  Index compress_columns(Index rows, Index columns);

  /// Removes rows and columns, at a cost that grows with the number before them.
  void remove(Range rows, Range columns);

  void transpose();

 private:
  TwinMatrix() = default;

  MatrixOut window(Index copy) { return copies_[copy].block(top_, left_, rows_, cols_); }

  /// Starts afresh with zero matrices of this size.
  void allocate(Index rows, Index cols);

  [[nodiscard]] bool awaits_update(Index copy) const { return unsettled_[copy] < left_ + cols_; }

  /// Carries out the update that the columns of the storage up to `end` await.
  void settle(Index copy, Index end);

  /// The largest column that is not negligible, or -1.
  Index choose_pivot(Index first, Range columns);
  void reflect(Index copy, Index first, Index pivot, Index first_live, bool similarity);

  std::array<Matrix, 2> copies_;  ///< With padded columns; the matrix is a window of each.
  Index top_ = 0, left_ = 0, rows_ = 0, cols_ = 0;
  Index full_copies_ = 2;
  Vector reflector_, work_;

  /// The Update that each copy awaits from the column `unsettled_` of its storage on: the columns
  /// v and right, and the columns left and across. Only columns of states not yet reached do.
  std::array<Matrix, 2> by_row_, by_column_;
  std::array<Index, 2> unsettled_{};

  double tolerance_ = 0;
  bool drop_noise_ = false;

  bool sensitive_ = false;
  double least_pivot_ = 1;
};

}  // namespace resolvent::detail
