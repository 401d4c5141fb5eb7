#include <algorithm>
#include <atomic>

#include "resolvent/routh.hpp"
#include "routh/large_blocks.hpp"
#include "routh/routh_array.hpp"
#include "support/transpose.hpp"
#include "support/workers.hpp"

namespace resolvent {
namespace detail {
namespace {

/// Above this size one block fills the vector registers by itself.
constexpr Index kLargestLaneSize = 12;

/// Above this size twice the precision takes too long.
constexpr Index kLargestTwofoldSize = 64;

/// An array is repeated in twice the precision if the product of its pivots' conditions is large,
/// as it is at high degree. That product far overstates the growth of errors along ordinary pivots,
/// so a tighter limit holds for the worst run of pivots, each taken over an ordinary condition.
constexpr double kSuspectProduct = 1e16;
constexpr double kSuspectRun = 1e6;
constexpr double kOrdinaryPivot = 1e3;

/// So is one in which a division errs by more than this.
constexpr double kSuspectDivision = 1e-9;

/// An array that cannot be repeated is doubtful beyond this condition.
constexpr double kDoubtfulPivot = 1e10;

/// If repeating it changes a quotient by this much, it is repeated again as a twin, whose
/// coefficients differ by a few roundings of that precision. It is doubtful if the twin differs
/// too.
constexpr double kDoubtfulChange = 1e-6;
constexpr double kNudge = 0x1p-102;

double lane_of(double x, Index /*lane*/) { return x; }
double lane_of(const Lanes& x, Index lane) { return x[lane]; }
double lane_of(const Twofold<Lanes>& x, Index lane) { return x.high[lane]; }
void set_lane(double& x, Index /*lane*/, double value) { x = value; }
void set_lane(Twofold<Lanes>& x, Index lane, double value) {
  x.high[lane] = value;
  x.low[lane] = 0;
}

/// Moves members between the caller's arrays and a RouthArray, transposing for the left side.
class Batch {
 public:
  Batch(const PolynomialBatch& batch, Side side, const RouthOutput& out, Workers& workers)
      : batch_(batch), left_(side == Side::left), out_(out), workers_(&workers) {
    const Index q = batch.size;
    for (Index e = 0; e < q * q; ++e) places_.push_back(left_ ? e % q * q + e / q : e);
  }

  /// Computes members [first, end), a lane each. Returns how many are doubtful.
  template <class Size>
  [[nodiscard]] Index compute_in_lanes(Size size, Index first, Index end) const {
    RouthArray<Lanes, Size> array(batch_.degree, size);
    std::vector<Index> suspects;
    for (Index group = first; group < end; group += kLanes) {
      const Index used = std::min(kLanes, end - group);
      require_finite(batch_.data + group * entries(), {used, entries()}, "coeffs");
      load_transposed(batch_.data + group * entries(), entries(), used, array.blocks());
      if (left_) transpose_blocks(size, batch_.degree + 1, array.blocks());
      if (group + 2 * kLanes <= end) prefetch_share(group, 0);
      array.compute([&](Index step) {
        if (group + 2 * kLanes <= end) prefetch_share(group, step + 1);
        if (step % 64 == 63) workers_->checkpoint();
      });
      store_group(size, array, group, used);
      const Mask suspect = is_suspect(array);
      for (Index lane = 0; lane < used; ++lane) {
        if (suspect[lane] != 0) suspects.push_back(group + lane);
      }
    }
    return suspects.empty() ? 0 : compute_twofold(size, suspects);
  }

  /// Computes members [first, end) one by one. Returns how many are doubtful.
  [[nodiscard]] Index compute_singly(Index first, Index end) const {
    RouthArray<double, LargeSize> array(batch_.degree, {batch_.size});
    Index doubtful = 0;
    std::vector<Index> suspects;
    for (Index member = first; member < end; ++member) {
      require_finite(batch_.data + member * entries(), {entries()}, "coeffs");
      load(array, 0, member);
      array.compute([&](Index /*step*/) { workers_->checkpoint(); });
      const double worst = store(array, 0, member);
      if (batch_.size <= kLargestTwofoldSize && is_suspect(array) != 0) {
        suspects.push_back(member);
      } else if (worst > kDoubtfulPivot) {
        ++doubtful;
      }
    }
    return suspects.empty() ? doubtful : doubtful + compute_twofold(batch_.size, suspects);
  }

 private:
  [[nodiscard]] Index entries() const { return (batch_.degree + 1) * length(places_); }

  template <class Array, class Real = typename Array::Real>
  [[nodiscard]] decltype(Real{} < 1.0) is_suspect(const Array& array) const {
    Real product = Real{} + 1.0;
    Real run{};
    Real worst = select(array.has_cancelled(), Real{} + kInfinity,
                        array.division_error() * (kSuspectRun / kSuspectDivision));
    for (Index i = 0; i < batch_.degree; ++i) {
      const Real growth = array.condition(i) * (1 / real(batch_.size));
      product *= growth;
      run = larger(run * (1 / kOrdinaryPivot), Real{} + 1.0) * growth;
      worst = larger(worst, run);
    }
    // A pivot that is NaN makes the product so.
    return ((worst <= kSuspectRun) & (product <= kSuspectProduct)) == 0;
  }

  /// A batch is too large for the caches, so each step fetches a share of the next group's input
  /// and of this group's output while it computes.
  void prefetch_share(Index group, Index step) const {
    constexpr Index kLine = 8;
    const Index share = kLanes * length(places_);
    const double* input = batch_.data + (group + kLanes) * entries() + step * share;
    const double* column = out_.first_column + group * entries() + step * share;
    const double* quotients =
        out_.quotients + group * batch_.degree * length(places_) + step * share;
    for (Index e = 0; e < share; e += kLine) {
      for (const double* array : {input, column, quotients}) __builtin_prefetch(array + e, 0, 2);
    }
  }

  /// Stores the arrays as if none had broken down. Any that has is a suspect, and is stored again.
  template <class Size>
  void store_group(Size size, RouthArray<Lanes, Size>& array, Index group, Index used) const {
    if (left_) {
      transpose_blocks(size, batch_.degree, array.quotients());
      transpose_blocks(size, batch_.degree + 1, array.blocks());
    }
    const Index quotient_entries = entries() - size * size;
    store_transposed(array.quotients(), quotient_entries, used,
                     out_.quotients + group * quotient_entries);
    store_transposed(array.blocks(), entries(), used, out_.first_column + group * entries());
    std::fill_n(out_.breakdown + group, used, -1);
  }

  /// Replaces the stored arrays of these members. Returns how many are doubtful.
  template <class Size>
  [[nodiscard]] Index compute_twofold(Size size, const std::vector<Index>& members) const {
    RouthArray<Twofold<Lanes>, Size> array(batch_.degree, size);
    std::vector<Index> changed;
    compute_groups(array, members, false, [&](Index lane, Index member) {
      if (!matches_stored(array, lane, member, existing_quotients(array, lane))) {
        changed.push_back(member);
      }
      store(array, lane, member);
    });
    Index doubtful = 0;
    compute_groups(array, changed, true, [&](Index lane, Index member) {
      const Index breakdown = out_.breakdown[member];
      if (!matches_stored(array, lane, member, breakdown < 0 ? batch_.degree : breakdown))
        ++doubtful;
    });
    return doubtful;
  }

  /// Computes the members or their twins, a lane each, and calls use(lane, member).
  template <class Array, class Use>
  void compute_groups(Array& array, const std::vector<Index>& members, bool twins,
                      const Use& use) const {
    for (Index group = 0; group < length(members); group += kLanes) {
      const Index used = std::min(kLanes, length(members) - group);
      for (Index lane = 0; lane < kLanes; ++lane)
        load(array, lane, members[group + std::min(lane, used - 1)]);
      if (twins) nudge(array.blocks());
      array.compute([&](Index /*step*/) { workers_->checkpoint(); });
      for (Index lane = 0; lane < used; ++lane) use(lane, members[group + lane]);
    }
  }

  /// A common factor changes no quotient, but every rounding.
  void nudge(Twofold<Lanes>* blocks) const {
    for (Index e = 0; e < entries(); ++e) {
      const double last_digits = kNudge * real(e * e % 17 - 8) / 8;
      blocks[e] = blocks[e] * Twofold<Lanes>{broadcast(0.73), broadcast(last_digits)};
    }
  }

  /// Compares the first `count` quotients of a lane with those that are stored for the member.
  template <class Array>
  [[nodiscard]] bool matches_stored(Array& array, Index lane, Index member, Index count) const {
    const auto* source = array.quotients();
    const double* stored = out_.quotients + member * batch_.degree * length(places_);
    for (Index i = 0; i < count; ++i, stored += length(places_)) {
      double change = 0;
      double largest = 0;
      for (const Index place : places_) {
        change += std::abs(lane_of(*source++, lane) - stored[place]);
        largest = std::max(largest, std::abs(stored[place]));
      }
      if (!std::isfinite(change) || change > kDoubtfulChange * largest) return false;
    }
    return true;
  }

  template <class Array>
  [[nodiscard]] Index existing_quotients(const Array& array, Index lane) const {
    Index count = 0;
    while (count < batch_.degree && lane_of(array.condition(count), lane) < kSingularCondition)
      ++count;
    return count;
  }

  template <class Array>
  void load(Array& array, Index lane, Index member) const {
    const Index area = length(places_);
    const double* source = batch_.data + member * (batch_.degree + 1) * area;
    auto* target = array.blocks();
    for (Index k = 0; k <= batch_.degree; ++k, source += area) {
      for (const Index place : places_) set_lane(*target++, lane, source[place]);
    }
  }

  template <class Number>
  void store_blocks(const Number* source, Index lane, Index existing, Index total,
                    double* target) const {
    const Index area = length(places_);
    for (Index k = 0; k < existing; ++k, target += area) {
      for (const Index place : places_) target[place] = lane_of(*source++, lane);
    }
    std::fill_n(target, (total - existing) * area, kNaN);
  }

  /// Returns the largest condition of a pivot that was used.
  template <class Array>
  double store(Array& array, Index lane, Index member) const {
    const Index degree = batch_.degree;
    const Index existing = existing_quotients(array, lane);
    double worst = 0;
    for (Index i = 0; i < existing; ++i) worst = std::max(worst, lane_of(array.condition(i), lane));
    const Index area = length(places_);
    out_.breakdown[member] = existing < degree ? existing : -1;
    store_blocks(array.quotients(), lane, existing, degree,
                 out_.quotients + member * degree * area);
    store_blocks(array.blocks(), lane, std::min(existing + 2, degree + 1), degree + 1,
                 out_.first_column + member * (degree + 1) * area);
    return worst;
  }

  PolynomialBatch batch_;
  bool left_;
  RouthOutput out_;
  Workers* workers_;
  std::vector<Index> places_;  ///< Where each entry of a block lies in the caller's block.
};

template <Index Value>
using Fixed = std::integral_constant<Index, Value>;

Index compute_members(const Batch& batch, Index size, Index first, Index end) {
  if (size > kLargestLaneSize) return batch.compute_singly(first, end);
  if (size == 1) return batch.compute_in_lanes(Fixed<1>(), first, end);
  if (size == 2) return batch.compute_in_lanes(Fixed<2>(), first, end);
  if (size == 3) return batch.compute_in_lanes(Fixed<3>(), first, end);
  if (size == 4) return batch.compute_in_lanes(Fixed<4>(), first, end);
  return batch.compute_in_lanes(size, first, end);
}

}  // namespace
}  // namespace detail

Index matrix_routh(const PolynomialBatch& batch, Side side, const RouthOutput& out,
                   const Execution& execution) {
  using detail::real;
  detail::require(batch.count >= 0 && batch.degree >= 0 && batch.size > 0,
                  "a batch needs at least one coefficient of size 1 x 1");
  const auto [data, count, quotients, q] = batch;
  detail::require_array(data, {count, quotients + 1, q, q}, "coeffs");
  detail::require_array(out.quotients, {count, quotients}, "quotients");
  detail::require_array(out.first_column, {count}, "first_column");
  detail::require_array(out.breakdown, {count}, "breakdown");
  detail::Workers workers(execution);
  const detail::Batch members(batch, side, out, workers);
  const double degree = real(batch.degree + 1);
  const double flops = degree * (degree / 2 + 10) * std::pow(real(batch.size + 1), 3);
  const Index width = batch.size <= detail::kLargestLaneSize ? detail::kLanes : 1;
  const Index per_task = width * (1 + static_cast<Index>((width > 1 ? 4e6 : 1e6) / flops));

  std::atomic<Index> doubtful{0};
  workers.run(detail::ceil_div(batch.count, per_task), flops * real(batch.count), [&](Index task) {
    const Index first = task * per_task;
    doubtful += detail::compute_members(members, batch.size, first,
                                        std::min(first + per_task, batch.count));
  });
  return doubtful;
}

}  // namespace resolvent
