#include "resolvent/hankel.hpp"

#include "c/interface.hpp"

using namespace resolvent;
using namespace resolvent::detail;

namespace {

/// The squarest matrix whose block rows and columns add up to `total`.
HankelOptions squarest(const SequenceView& markov, Index total, double rtol) {
  require_finite(markov.data, {markov.count, markov.rows, markov.cols}, "markov");
  require(rtol < 1, "rtol must be below 1");
  const Index rows = (total + (markov.rows <= markov.cols ? 1 : 0)) / 2;
  return {rows, total - rows, rtol < 0 ? std::nullopt : std::optional(rtol)};
}

}  // namespace

resolvent_status resolvent_markov_parameters(const resolvent_model* model, int64_t count,
                                             double* markov, int threads) {
  return guarded([&] {
    const SystemView system = required(model, "model").system.view();
    require_array(markov, {count, system.D.rows, system.D.cols}, "markov");
    markov_parameters(system, count, markov, {threads, {}});
    return warn_if(!are_finite(markov, count * system.D.rows * system.D.cols),
                   "the Markov parameters overflowed");
  });
}

resolvent_status resolvent_hankel_rank(int64_t count, int64_t p, int64_t m, const double* markov,
                                       double rtol, int64_t* rank, int threads) {
  return guarded([&] {
    int64_t& result = required(rank, "rank");
    const SequenceView sequence{markov, count, p, m};
    const Index total = checked_size({count}, "markov") + 1;
    result = hankel_rank(sequence, squarest(sequence, total, rtol), {threads, {}});
    return RESOLVENT_OK;
  });
}

resolvent_status resolvent_ho_kalman(int64_t count, int64_t p, int64_t m, const double* markov,
                                     double dt, int64_t order, double rtol, resolvent_model** model,
                                     int64_t capacity, double* singular_values, int threads) {
  return guarded([&] {
    resolvent_model*& result = cleared(model, "model");
    require_array(singular_values, {capacity}, "singular_values");
    const double period = checked_period(dt);
    const SequenceView sequence{markov, count, p, m};
    auto [system, values, basis] =
        ho_kalman(sequence, order < 0 ? std::nullopt : std::optional<Index>(order),
                  squarest(sequence, count, rtol), {threads, {}});
    for (Index k = 0; k < capacity; ++k) singular_values[k] = k < length(values) ? values[k] : kNaN;
    result = new resolvent_model{std::move(system), period};
    if (basis == OrderBasis::undecided) {
      return warn_if(
          true, "the singular values show neither a rank nor a noise floor: give order or rtol");
    }
    return warn_if(result->system.A.rows < order,
                   "the numerical rank is below the order, and limits it");
  });
}
