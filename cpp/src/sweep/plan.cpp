#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "resolvent/sweep.hpp"
#include "sweep/evaluator.hpp"

namespace resolvent {
namespace {

using detail::Evaluator;

constexpr Index kMostChunkPoints = 512;

/// Enough points to bury a task's overhead, few enough to share out a short, costly sweep.
Index chunk_size(const Evaluator& evaluator) {
  constexpr Index kStep = 16;
  const double points = std::min(4e6 / (1 + evaluator.flops_per_point()), 1.0 * kMostChunkPoints);
  return kStep * std::max<Index>(1, static_cast<Index>(points) / kStep);
}

template <class PointAt>
Outcome sweep(const Evaluator& evaluator, const PointAt& point_at, Index count, Complex* out,
              Outcome* outcomes, const Execution& execution) {
  detail::require_array(out, {count, evaluator.entries()}, "out");
  const Index size = chunk_size(evaluator);
  std::vector<Outcome> worst(detail::ceil_div(count, size));
  detail::Workers workers(execution);
  workers.run(
      detail::length(worst), detail::real(count) * evaluator.flops_per_point(), [&](Index task) {
        const Index first = task * size;
        std::vector<Complex> points(std::min(size, count - first));
        const Index used = detail::length(points);
        for (Index k = 0; k < used; ++k) points[k] = point_at(first + k);
        std::array<Outcome, kMostChunkPoints> found{};
        found.fill(Outcome::plain);
        evaluator.evaluate({points.data(), used, out + first * evaluator.entries(), found.data()},
                           workers);
        worst[task] = *std::max_element(found.begin(), found.begin() + used);
        if (outcomes != nullptr) std::copy_n(found.begin(), used, outcomes + first);
      });
  return worst.empty() ? Outcome::plain : *std::max_element(worst.begin(), worst.end());
}

}  // namespace

SweepPlan::SweepPlan(std::shared_ptr<const Evaluator> evaluator)
    : evaluator_(std::move(evaluator)) {}

SweepPlan SweepPlan::state_space(const SystemView& system, const SweepOptions& options,
                                 const Execution& execution) {
  const detail::Workers workers(execution);
  return SweepPlan(detail::state_space_evaluator(system, options));
}

SweepPlan SweepPlan::transfer_matrix(const std::vector<Ratio>& entries, Index outputs,
                                     Index inputs) {
  return SweepPlan(detail::ratio_evaluator(entries, outputs, inputs));
}

SweepPlan SweepPlan::zero_pole_gain(std::vector<Factors> entries, Index outputs, Index inputs) {
  return SweepPlan(detail::factor_evaluator(std::move(entries), outputs, inputs));
}

SweepPlan SweepPlan::matrix_fraction(const SequenceView& num, const SequenceView& den, Side side) {
  return SweepPlan(detail::fraction_evaluator(num, den, side));
}

SweepPlan SweepPlan::matrix_polynomial(const SequenceView& real, const SequenceView& imag) {
  return SweepPlan(detail::polynomial_evaluator(real, imag));
}

Index SweepPlan::outputs() const { return evaluator_->outputs(); }
Index SweepPlan::inputs() const { return evaluator_->inputs(); }

Outcome SweepPlan::evaluate(const Complex* points, Index count, Complex* out, Outcome* outcomes,
                            const Execution& execution) const {
  detail::require_array(points, {count}, "points");
  const auto point_at = [points](Index k) { return points[k]; };
  return sweep(*evaluator_, point_at, count, out, outcomes, execution);
}

Outcome SweepPlan::frequency_response(const double* omega, Index count, double dt, Complex* out,
                                      Outcome* outcomes, const Execution& execution) const {
  detail::require(dt >= 0 && std::isfinite(dt), "dt must be 0 or a positive sampling period");
  detail::require_array(omega, {count}, "omega");
  const auto point_at = [omega, dt](Index k) {
    return dt == 0 ? Complex(0, omega[k]) : std::polar(1.0, omega[k] * dt);
  };
  return sweep(*evaluator_, point_at, count, out, outcomes, execution);
}

}  // namespace resolvent
