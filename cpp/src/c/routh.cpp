#include <algorithm>

#include "c/interface.hpp"
#include "resolvent/stability.hpp"

using namespace resolvent;
using namespace resolvent::detail;

static_assert(static_cast<int>(Verdict::unstable) == RESOLVENT_UNSTABLE &&
              static_cast<int>(Verdict::stable) == RESOLVENT_STABLE &&
              static_cast<int>(Verdict::undecided) == RESOLVENT_UNDECIDED);

resolvent_status resolvent_matrix_routh(int64_t count, int64_t degree, int64_t q,
                                        const double* coeffs, int side, double* quotients,
                                        double* first_column, int64_t* breakdown, int threads) {
  return guarded([&] {
    require(side == RESOLVENT_RIGHT || side == RESOLVENT_LEFT,
            "side must be RESOLVENT_RIGHT or RESOLVENT_LEFT");
    const Index doubtful = matrix_routh({coeffs, count, checked_size({degree}, "degree"), q},
                                        side == RESOLVENT_LEFT ? Side::left : Side::right,
                                        {quotients, first_column, breakdown}, {threads, {}});
    return warn_if(doubtful > 0,
                   "a pivot is nearly singular, so quotients may keep fewer than six digits");
  });
}

resolvent_status resolvent_is_hurwitz(int64_t count, int64_t degree, int64_t q,
                                      const double* coeffs, uint8_t* verdicts, int threads) {
  return guarded([&] {
    require_array(verdicts, {count}, "verdicts");
    checked_size({degree}, "degree");
    is_hurwitz({coeffs, count, degree, q}, reinterpret_cast<Verdict*>(verdicts), {threads, {}});
    return warn_if(std::count(verdicts, verdicts + count, RESOLVENT_UNDECIDED) > 0,
                   "rounding could change a verdict, so it is RESOLVENT_UNDECIDED");
  });
}
