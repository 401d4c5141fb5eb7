#pragma once

#include <algorithm>
#include <type_traits>
#include <vector>

#include "routh/blocks.hpp"
#include "support/numeric.hpp"

namespace resolvent::detail {

/// The right block Routh array of one polynomial, or of one per lane, computed in place.
///
/// Block k starts as coefficient k. Step i takes H = block[i] inv(block[i+1]) and subtracts
/// H block[k+1] from block[k] for k = i + 2, i + 4, ..., which leaves the first column behind.
template <class Number, class Size>
class RouthArray {
 public:
  using Real = RealOf<Number>;

  RouthArray(Index degree, Size size)
      : degree_(degree),
        size_(size),
        divider_(size),
        blocks_((degree + 1) * area()),
        quotients_(degree * area()),
        inverse_(area()),
        peaks_((degree + 1) * area()),
        terms_(area()),
        left_(area()),
        probe_(2 * size),
        conditions_(degree) {}

  /// The coefficients before compute(), and the first column after it.
  Number* blocks() { return blocks_.data(); }
  Number* quotients() { return quotients_.data(); }

  /// How far a relative change in the terms that formed pivot i moves its determinant.
  /// No scaling of rows or columns changes it. Infinite or NaN for an exactly singular pivot.
  [[nodiscard]] Real condition(Index i) const { return conditions_[i]; }

  /// An estimate of the largest relative error in an entry of a division. Pivoting that bad scaling
  /// has misled shows here, and in no condition.
  [[nodiscard]] Real division_error() const { return division_error_; }

  /// Whether an entry beside the first column has lost many digits, which later entries inherit.
  [[nodiscard]] auto has_cancelled() const { return excess_ > 0; }

  /// Calls before_step(i) ahead of each quotient.
  template <class Hook>
  void compute(const Hook& before_step) {
    division_error_ = excess_ = Real{};
    for (Index e = 0; e < length(blocks_); ++e) peaks_[e] = magnitude(blocks_[e]);
    for (Index i = 0; i < degree_; ++i) {
      before_step(i);
      if (i == 0) take_magnitudes(block(1), terms_);
      Number* quotient = quotients_.data() + i * area();
      divider_.divide(block(i), block(i + 1), quotient, inverse_.data());
      conditions_[i] = pivot_condition(quotient);
      if constexpr (std::is_same_v<Number, Real>) {
        if (size_ > 1) division_error_ = larger(division_error_, probe_division(i, quotient));
      }
      if (i + 2 <= degree_) measure_next_pivot(i, quotient);
      for (Index k = i + 2; k < degree_; k += 2) {
        subtract_product(size_, quotient, block(k + 1), block(k));
        if (k > i + 2) track_cancellation(k);
      }
    }
  }

 private:
  static constexpr double kCancellation = 1e6;

  [[nodiscard]] Index area() const { return size_ * size_; }
  Number* block(Index k) { return blocks_.data() + k * area(); }
  Real* peaks(Index k) { return peaks_.data() + k * area(); }

  /// Raises the peaks of a block, and clears the entries that are only rounding errors of them.
  /// These would pass into later pivots as small numbers that show no cancellation.
  void track_cancellation(Index k) {
    Real excess = excess_;
    for (Index e = 0; e < area(); ++e) {
      const Real size = magnitude(block(k)[e]);
      block(k)[e] = unless_noise(block(k)[e], peaks(k)[e]);
      peaks(k)[e] = larger(peaks(k)[e], size);
      excess = larger(excess, peaks(k)[e] - kCancellation * size);
    }
    excess_ = excess;
  }

  void take_magnitudes(const Number* source, std::vector<Real>& target) const {
    for (Index e = 0; e < area(); ++e) target[e] = magnitude(source[e]);
  }

  Real pivot_condition(const Number* quotient) const {
    Real sum{};
    for (Index i = 0; i < size_; ++i) {
      Real row{};
      for (Index j = 0; j < size_; ++j) {
        // Zero times the quotient is NaN if it has overflowed, which also ends the array.
        row += magnitude(inverse_[j * size_ + i]) * terms_[i * size_ + j];
        row += 0.0 * magnitude(quotient[i * size_ + j]);
      }
      sum += row;
    }
    return sum;
  }

  /// Applies (block[i] - H block[i+1]) inv(block[i+1]), the error of H, to one vector.
  /// The small entries of H may also err by a rounding of its largest.
  Real probe_division(Index i, const Number* quotient) {
    Real* y = probe_.data();
    Real* image = y + size_;
    for (Index r = 0; r < size_; ++r) {
      y[r] = Real{};
      for (Index c = 0; c < size_; ++c) y[r] += inverse_[r * size_ + c] * (1 + 0.37 * real(c));
    }
    const auto row_times = [&](const Number* matrix, Index r, const Real* x) {
      Real sum{};
      for (Index c = 0; c < size_; ++c) sum += matrix[r * size_ + c] * x[c];
      return sum;
    };
    for (Index r = 0; r < size_; ++r) image[r] = row_times(block(i + 1), r, y);
    Real error{};
    Real largest{};
    for (Index r = 0; r < size_; ++r) {
      error += magnitude(row_times(block(i), r, y) - row_times(quotient, r, image));
    }
    for (Index e = 0; e < area(); ++e) largest = larger(largest, magnitude(quotient[e]));
    Real smallest = largest;
    for (Index e = 0; e < area(); ++e) {
      const Real size = select(quotient[e] == 0, largest, magnitude(quotient[e]));
      smallest = select(size < smallest, size, smallest);
    }
    return select(largest > 0, larger(error / largest, kEpsilon * largest / smallest), Real{});
  }

  /// terms = |block[i+2]| + |H| |block[i+3]|, each at its peak: it may have cancelled before.
  void measure_next_pivot(Index i, const Number* quotient) {
    if (i + 2 == degree_) {
      take_magnitudes(block(i + 2), terms_);
      return;
    }
    take_magnitudes(quotient, left_);
    multiply_blocks(size_, left_.data(), peaks(i + 3), terms_.data());
    for (Index e = 0; e < area(); ++e) terms_[e] += peaks(i + 2)[e];
  }

  Index degree_;
  Size size_;
  BlockDivider<Number, Size> divider_;
  std::vector<Number> blocks_, quotients_, inverse_;
  std::vector<Real> peaks_;  ///< The largest magnitude that each entry has had.
  std::vector<Real> terms_, left_, probe_, conditions_;
  Real division_error_{};
  Real excess_{};  ///< The most by which a peak exceeds kCancellation times its entry.
};

}  // namespace resolvent::detail
