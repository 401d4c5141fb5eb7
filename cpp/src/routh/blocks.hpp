// Arithmetic on small row-major square blocks whose entries are Lanes or Twofolds of
// them. A Size that is a std::integral_constant lets the compiler unroll the loops.
#pragma once

#include <algorithm>
#include <type_traits>
#include <utility>
#include <vector>

#include "support/compensated.hpp"

namespace resolvent::detail {

/// The type of an entry's magnitude: double or Lanes.
template <class Number>
using RealOf = decltype(magnitude(std::declval<Number>()));

/// Zero if x is only a rounding error of terms of the given size, and else x.
template <class Number>
[[gnu::always_inline]] inline Number unless_noise(Number x, RealOf<Number> terms) {
  constexpr double kNoise = std::is_same_v<Number, RealOf<Number>> ? 1e-14 : 1e-29;
  return select(magnitude(x) < kNoise * terms, Number{}, x);
}

/// out -= a b.
template <class Number, class Size>
void subtract_product(Size q, const Number* __restrict a, const Number* __restrict b,
                      Number* __restrict out) {
  for (Index i = 0; i < q; ++i) {
    for (Index j = 0; j < q; ++j) {
      Number sum = out[i * q + j];
      for (Index k = 0; k < q; ++k) sum = minus_product(sum, a[i * q + k], b[k * q + j]);
      out[i * q + j] = sum;
    }
  }
}

/// out = a b.
template <class Number, class Size>
void multiply_blocks(Size q, const Number* __restrict a, const Number* __restrict b,
                     Number* __restrict out) {
  for (Index i = 0; i < q; ++i) {
    for (Index j = 0; j < q; ++j) {
      Number sum = a[i * q] * b[j];
      for (Index k = 1; k < q; ++k) sum = sum + a[i * q + k] * b[k * q + j];
      out[i * q + j] = sum;
    }
  }
}

template <class Number, class Size>
void transpose_blocks(Size q, Index count, Number* blocks) {
  for (Number* block = blocks; block < blocks + count * q * q; block += q * q) {
    for (Index i = 0; i < q; ++i) {
      for (Index j = 0; j < i; ++j) std::swap(block[i * q + j], block[j * q + i]);
    }
  }
}

/// Room for a block: on the stack if its size is fixed, so that it may stay in registers.
template <class T, class Size>
struct BlockSpace {
  explicit BlockSpace(Size /*q*/) {}
  T items[Size::value * Size::value];
};

template <class T>
struct BlockSpace<T, Index> {
  explicit BlockSpace(Index q) : items(q * q) {}
  std::vector<T> items;
};

/// Divides by blocks from the right: Gauss-Jordan elimination by columns, with scaled pivoting.
/// Every lane pivots on its own, by conditional exchanges. A singular block gives infinity or NaN.
template <class Number, class Size>
class BlockDivider {
 public:
  explicit BlockDivider(Size size) : size_(size) {}

  /// quotient = dividend inv(divisor), and inverse = inv(divisor).
  void divide(const Number* dividend, const Number* divisor, Number* __restrict quotient,
              Number* __restrict inverse) const {
    const Index q = size_;
    BlockSpace<Number, Size> factors(size_);
    BlockSpace<Condition, Size> exchanges(size_);
    factor(divisor, &factors.items[0], &exchanges.items[0]);
#pragma GCC unroll 4
    for (Index i = 0; i < q; ++i) {
      for (Index j = 0; j < q; ++j) {
        quotient[i * q + j] = dividend[i * q + j];
        inverse[i * q + j] = Number{Real{} + (i == j ? 1.0 : 0.0)};
      }
      // Each row of the dividend and of I goes through the same column operations.
#pragma GCC unroll 4
      for (Index k = 0; k < q; ++k) {
        apply_step(k, &factors.items[k * q], &exchanges.items[k * q], quotient + i * q);
        apply_step(k, &factors.items[k * q], &exchanges.items[k * q], inverse + i * q);
      }
    }
  }

 private:
  using Real = RealOf<Number>;
  using Condition = decltype(Real{} < 1.0);

  template <class T>
  static void exchange(Condition condition, T& a, T& b) {
    const T first = select(condition, b, a);
    b = select(condition, a, b);
    a = first;
  }

  /// Row k of `factors` becomes the pivot row of step k, with the reciprocal of its pivot.
  void factor(const Number* divisor, Number* factors, Condition* exchanges) const {
    const Index q = size_;
    BlockSpace<Real, Size> weights(size_);
    for (Index j = 0; j < q; ++j) {
      Real largest{};
      for (Index i = 0; i < q; ++i) largest = larger(largest, magnitude(divisor[i * q + j]));
      weights.items[j] = 1.0 / largest;
    }
#pragma GCC unroll 16
    for (Index e = 0; e < q * q; ++e) factors[e] = divisor[e];
#pragma GCC unroll 4
    for (Index k = 0; k < q; ++k) {
      Number* row = factors + k * q;
      for (Index j = k + 1; j < q; ++j) {
        const Condition is_larger = exchanges[k * q + j] =
            magnitude(row[j]) * weights.items[j] > magnitude(row[k]) * weights.items[k];
        exchange(is_larger, weights.items[k], weights.items[j]);
        exchange(is_larger, row[k], row[j]);
      }
      row[k] = Number{Real{} + 1.0} / row[k];
      for (Index i = k + 1; i < q; ++i) apply_step(k, row, exchanges + k * q, factors + i * q);
    }
  }

  [[gnu::always_inline]] void apply_step(Index k, const Number* pivot_row,
                                         const Condition* exchanges, Number* row) const {
    for (Index j = k + 1; j < size_; ++j) exchange(exchanges[j], row[k], row[j]);
    const Number factor = row[k] = row[k] * pivot_row[k];
    for (Index j = 0; j < size_; ++j) {
      if (j == k) continue;
      const Number rest = minus_product(row[j], factor, pivot_row[j]);
      // Fill-in that cancels must not become the pivot of a block whose zeros make it singular.
      // In plain precision, the error of the division shows that.
      row[j] = std::is_same_v<Number, Real> ? rest : unless_noise(rest, magnitude(row[j]));
    }
  }

  Size size_;
};

}  // namespace resolvent::detail
