#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "resolvent/execution.hpp"
#include "resolvent/types.hpp"

namespace resolvent {

/// The path on which a state-space sweep starts. Each hands a point on to a surer one when its
/// error estimate is too large, so the choice affects the time and not the promised accuracy.
enum class SweepMethod { automatic, modal, hessenberg, direct };

/// How the value at one point was found. Those from `doubtful` up call for a warning. Later
/// releases may add others, on either side of it.
enum class Outcome : std::uint8_t {
  modal,           ///< Sum over the modes.
  hessenberg,      ///< Elimination on the Hessenberg form.
  refined,         ///< The same, refined with residuals in twice the precision.
  direct,          ///< Banded LU of the model's own A, refined likewise.
  plain,           ///< Horner's rule, or a product of factors.
  compensated,     ///< Horner's rule in twice the precision.
  doubtful = 128,  ///< The error may exceed 1e-8.
  singular,        ///< The point is a pole, or the value overflows: entries are infinite.
};

struct SweepOptions {
  SweepMethod method = SweepMethod::automatic;

  /// How many points the plan will see in its life, or 0 if unknown. A few do not repay an
  /// eigenvalue decomposition.
  Index expected_points = 0;
};

/// One entry of a transfer matrix, with coefficients from the highest power down.
struct Ratio {
  std::vector<double> num, den;
};

/// One entry of a transfer matrix: gain * prod(s - zeros) / prod(s - poles).
struct Factors {
  std::vector<Complex> zeros, poles;
  double gain = 1;
};

namespace detail {
class Evaluator;
}

/// A p x m transfer matrix, prepared once for evaluation at many points.
///
/// A plan copies what it needs, never changes, and may be shared among threads. Each value is
/// within 1e-8 of the true matrix in relative norm, or its Outcome says otherwise.
/// docs/sweep.md describes the paths and their error estimates.
class RESOLVENT_API SweepPlan {
 public:
  /// Cost: O(n^3) once; per point O(n p m) on the modal path and O(n^2 min(p, m)) otherwise.
  [[nodiscard]] static SweepPlan state_space(const SystemView& system,
                                             const SweepOptions& options = {},
                                             const Execution& execution = {});

  /// `entries` holds outputs x inputs ratios, row by row. Cost: O(degree) per entry and point.
  [[nodiscard]] static SweepPlan transfer_matrix(const std::vector<Ratio>& entries, Index outputs,
                                                 Index inputs);

  /// `entries` is laid out as for transfer_matrix.
  [[nodiscard]] static SweepPlan zero_pole_gain(std::vector<Factors> entries, Index outputs,
                                                Index inputs);

  /// num inv(den) or inv(den) num. Cost per point: O(q^3 + degree q^2) for a q x q denominator.
  [[nodiscard]] static SweepPlan matrix_fraction(const SequenceView& num, const SequenceView& den,
                                                 Side side);

  /// A matrix polynomial, from the real and imaginary parts of its coefficients.
  [[nodiscard]] static SweepPlan matrix_polynomial(const SequenceView& real,
                                                   const SequenceView& imag = {});

  [[nodiscard]] Index outputs() const;
  [[nodiscard]] Index inputs() const;

  /// Writes G(points[k]) to `out` (count, p, m), and how it was found to `outcomes` (count) unless
  /// that is null. Returns the greatest Outcome.
  Outcome evaluate(const Complex* points, Index count, Complex* out, Outcome* outcomes = nullptr,
                   const Execution& execution = {}) const;

  /// As evaluate, at j omega if dt is 0 and at exp(j omega dt) otherwise.
  Outcome frequency_response(const double* omega, Index count, double dt, Complex* out,
                             Outcome* outcomes = nullptr, const Execution& execution = {}) const;

 private:
  explicit SweepPlan(std::shared_ptr<const detail::Evaluator> evaluator);

  std::shared_ptr<const detail::Evaluator> evaluator_;
};

}  // namespace resolvent
