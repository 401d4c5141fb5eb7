#include "c/interface.hpp"

using namespace resolvent;
using namespace resolvent::detail;

namespace {

Complex* checked_response(const resolvent_plan* handle, Index count, double* response) {
  const SweepPlan& plan = required(handle, "plan").plan;
  require_array(response, {count, plan.outputs(), plan.inputs()}, "response");
  return reinterpret_cast<Complex*>(response);
}

resolvent_status status_of(Outcome worst) {
  return warn_if(worst >= Outcome::doubtful,
                 worst == Outcome::singular
                     ? "the response is infinite at a point, through a pole or overflow"
                     : "the error of the response may exceed 1e-8 at a point");
}

}  // namespace

resolvent_status resolvent_plan_create(const resolvent_model* model, resolvent_plan** plan) {
  return guarded([&] {
    resolvent_plan*& result = cleared(plan, "plan");
    const auto& [system, dt] = required(model, "model");
    result = new resolvent_plan{SweepPlan::state_space(system.view()), dt};
    return RESOLVENT_OK;
  });
}

resolvent_status resolvent_plan_create_transfer_matrix(int64_t p, int64_t m, int64_t length,
                                                       const double* num, const double* den,
                                                       double dt, resolvent_plan** plan) {
  return guarded([&] {
    resolvent_plan*& result = cleared(plan, "plan");
    require(length > 0, "length must be at least 1");
    require_finite(num, {p, m, length}, "num");
    require_finite(den, {p, m, length}, "den");
    std::vector<Ratio> entries;
    for (Index e = 0; e < p * m; ++e, num += length, den += length) {
      entries.push_back({{num, num + length}, {den, den + length}});
    }
    result = new resolvent_plan{SweepPlan::transfer_matrix(entries, p, m), checked_period(dt)};
    return RESOLVENT_OK;
  });
}

resolvent_status resolvent_plan_freqresp(const resolvent_plan* plan, int64_t count,
                                         const double* omega, double* response, int threads) {
  return guarded([&] {
    Complex* out = checked_response(plan, count, response);
    require_finite(omega, {count}, "omega");
    return status_of(
        plan->plan.frequency_response(omega, count, plan->dt, out, nullptr, {threads, {}}));
  });
}

resolvent_status resolvent_plan_evaluate(const resolvent_plan* plan, int64_t count, const double* s,
                                         double* response, int threads) {
  return guarded([&] {
    Complex* out = checked_response(plan, count, response);
    require_finite(s, {count, 2}, "s");
    const auto* points = reinterpret_cast<const Complex*>(s);
    return status_of(plan->plan.evaluate(points, count, out, nullptr, {threads, {}}));
  });
}

void resolvent_plan_destroy(resolvent_plan* plan) { delete plan; }
