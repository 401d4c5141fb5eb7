#include "c/interface.hpp"

using namespace resolvent;
using namespace resolvent::detail;

namespace {

constexpr const char* kOverflow = "the response overflowed: the model is unstable";

StepRule rule_for(const resolvent_model& model, int rule) {
  if (model.dt > 0) return StepRule::discrete;
  if (rule == RESOLVENT_ZERO_HOLD) return StepRule::zero_hold;
  if (rule == RESOLVENT_LINEAR_HOLD) return StepRule::linear_hold;
  require(rule == RESOLVENT_BLOCK_PULSE,
          "rule must be RESOLVENT_ZERO_HOLD, RESOLVENT_LINEAR_HOLD or RESOLVENT_BLOCK_PULSE");
  return StepRule::block_pulse;
}

resolvent_status status_of_condition(double condition) {
  return warn_if(condition * kEpsilon > 1e-6, "I - A dt/2 is nearly singular: change dt");
}

template <auto Method>
resolvent_status respond(resolvent_stepper* handle, const double* u, double* y) {
  return guarded([&] {
    Stepper& stepper = required(handle, "stepper").stepper;
    require_finite(u, {stepper.inputs()}, "u");
    (stepper.*Method)(u, &required(y, "y"));
    return warn_if(!are_finite(y, stepper.outputs()), kOverflow);
  });
}

}  // namespace

resolvent_status resolvent_simulate(const resolvent_model* model, int rule, double dt,
                                    int64_t count, const double* u, const double* x0, double* y,
                                    double* x, double* x_final, int threads) {
  return guarded([&] {
    const SystemView system = required(model, "model").system.view();
    require_finite(u, {count, system.D.cols}, "u");
    require_array(y, {count, system.D.rows}, "y");
    if (x0 != nullptr) require_finite(x0, {system.A.rows}, "x0");
    std::vector<double> unwanted(x_final == nullptr ? system.A.rows : 0);
    const double condition =
        simulate(system, rule_for(*model, rule), dt, {u, count, system.D.cols}, x0,
                 {y, x, x_final == nullptr ? unwanted.data() : x_final}, {threads, {}});
    return are_finite(y, count * system.D.rows) ? status_of_condition(condition)
                                                : warn_if(true, kOverflow);
  });
}

resolvent_status resolvent_stepper_create(const resolvent_model* model, int rule, double dt,
                                          resolvent_stepper** stepper) {
  return guarded([&] {
    resolvent_stepper*& result = cleared(stepper, "stepper");
    const resolvent_model& source = required(model, "model");
    result = new resolvent_stepper{Stepper(source.system.view(), rule_for(source, rule), dt)};
    return status_of_condition(result->stepper.condition());
  });
}

resolvent_status resolvent_stepper_step(resolvent_stepper* stepper, const double* u, double* y) {
  return respond<&Stepper::step>(stepper, u, y);
}

resolvent_status resolvent_stepper_output(resolvent_stepper* stepper, const double* u, double* y) {
  return respond<&Stepper::output>(stepper, u, y);
}

resolvent_status resolvent_stepper_get_state(const resolvent_stepper* stepper, double* x) {
  return guarded([&] {
    const Stepper& source = required(stepper, "stepper").stepper;
    require_array(x, {source.order()}, "x");
    source.get_state(x);
    return RESOLVENT_OK;
  });
}

resolvent_status resolvent_stepper_set_state(resolvent_stepper* stepper, const double* x) {
  return guarded([&] {
    Stepper& target = required(stepper, "stepper").stepper;
    if (x != nullptr) require_finite(x, {target.order()}, "x");
    target.set_state(x);
    return RESOLVENT_OK;
  });
}

resolvent_status resolvent_stepper_snapshot_size(const resolvent_stepper* stepper, int64_t* size) {
  return guarded([&] {
    required(size, "size") = required(stepper, "stepper").stepper.snapshot_size();
    return RESOLVENT_OK;
  });
}

resolvent_status resolvent_stepper_save(const resolvent_stepper* stepper, double* snapshot) {
  return guarded([&] {
    required(stepper, "stepper").stepper.save(&required(snapshot, "snapshot"));
    return RESOLVENT_OK;
  });
}

resolvent_status resolvent_stepper_restore(resolvent_stepper* stepper, const double* snapshot) {
  return guarded([&] {
    Stepper& target = required(stepper, "stepper").stepper;
    require_finite(snapshot, {target.snapshot_size()}, "snapshot");
    target.restore(snapshot);
    return RESOLVENT_OK;
  });
}

void resolvent_stepper_destroy(resolvent_stepper* stepper) { delete stepper; }
