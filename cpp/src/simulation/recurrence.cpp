#include "simulation/recurrence.hpp"

#include <cmath>

#include "linalg/exponential.hpp"
#include "linalg/lu.hpp"
#include "structure/balance.hpp"
#include "support/workers.hpp"

namespace resolvent {
namespace detail {
namespace {

/// Both holds come from the exponential of the model with a generator of its input appended:
/// a constant, and for the linear hold a ramp as well.
void apply_hold(Recurrence& recurrence, double dt, bool linear) {
  Model& model = recurrence.model;
  const Index n = model.order();
  const Index m = model.inputs();
  const Index size = n + (linear ? 2 : 1) * m;
  Matrix generator = Matrix::Zero(size, size);
  generator.topLeftCorner(n, n) = dt * model.A;
  Vector input_scales(m);
  for (Index j = 0; j < m; ++j) {
    // The size of B must not decide the number of squarings.
    const double norm = model.B.col(j).lpNorm<1>();
    input_scales[j] = std::ldexp(dt, scale_exponent(norm));
    generator.col(n + j).head(n) = model.B.col(j);
    scale_by_power_of_two(generator.col(n + j), -scale_exponent(norm));
    if (linear) generator(n + j, n + m + j) = 1;
  }

  const Matrix transition = exponential(generator);
  model.A = transition.topLeftCorner(n, n);
  model.B = transition.block(0, n, n, m) * input_scales.asDiagonal();
  if (!linear) return;
  // x[k+1] also depends on u[k+1], through `lead`. Taking that out of the state makes it causal.
  recurrence.lead = transition.topRightCorner(n, m) * input_scales.asDiagonal();
  model.B += product(model.A, recurrence.lead) - recurrence.lead;
  add_product(model.D, model.C, recurrence.lead);
}

/// The rule that takes the derivative at the fraction `weight` of the step.
void apply_difference(Recurrence& recurrence, double dt, double weight, const char* if_singular) {
  Model& model = recurrence.model;
  const Matrix identity = Matrix::Identity(model.order(), model.order());
  const Lu lu(identity - weight * dt * model.A);
  const Matrix inverse = lu.inverse();
  recurrence.condition =
      checked_condition(inverse, identity + weight * dt * model.A.cwiseAbs(), if_singular);
  // Equal to inverse (I + (1 - weight) dt A), whose terms cancel in a stiff model.
  model.A = (inverse - (1 - weight) * identity) / weight;
  model.B = lu.solve(dt * model.B);
  add_product(model.D, model.C, model.B, weight);
  model.C = product(model.C, inverse);
}

}  // namespace

Recurrence make_recurrence(const SystemView& system, StepRule rule, double dt) {
  require(rule == StepRule::discrete || (dt > 0 && std::isfinite(dt)), "dt must be positive");
  Recurrence recurrence;
  Model& model = recurrence.model = to_model(system);
  recurrence.exponents = balance(model).exponents;
  recurrence.lead = Matrix::Zero(model.order(), model.inputs());
  switch (rule) {
    case StepRule::discrete:
      break;
    case StepRule::zero_hold:
    case StepRule::linear_hold:
      apply_hold(recurrence, dt, rule == StepRule::linear_hold);
      break;
    case StepRule::block_pulse:
      apply_difference(recurrence, dt, 0.5,
                       "I - A dt/2 is singular, because 2/dt is a pole of the model: change dt");
      break;
    case StepRule::euler:
      model.A = Matrix::Identity(model.order(), model.order()) + dt * model.A;
      model.B *= dt;
      break;
    case StepRule::backward_euler:
      apply_difference(recurrence, dt, 1,
                       "I - A dt is singular, because 1/dt is a pole of the model: change dt");
      break;
  }
  require(std::isfinite(max_abs(model.A)) && std::isfinite(max_abs(model.B)) &&
              std::isfinite(max_abs(model.C)) && std::isfinite(max_abs(model.D)),
          "the model grows beyond the range of float64 within one step: use a smaller dt");
  return recurrence;
}

}  // namespace detail

Discretized discretize(const SystemView& system, StepRule rule, double dt,
                       const Execution& execution) {
  const detail::Workers workers(execution);
  detail::Recurrence recurrence = detail::make_recurrence(system, rule, dt);
  for (int& exponent : recurrence.exponents) exponent = -exponent;
  detail::rescale_states(recurrence.model, recurrence.exponents);
  return {detail::to_system(recurrence.model), recurrence.condition};
}

}  // namespace resolvent
