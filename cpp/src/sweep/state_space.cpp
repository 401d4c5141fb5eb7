// Leads each point of a state-space sweep through the paths until one is accurate.
#include <numeric>
#include <optional>

#include "support/lazy.hpp"
#include "sweep/direct_path.hpp"
#include "sweep/evaluator.hpp"
#include "sweep/hessenberg_path.hpp"
#include "sweep/modal_path.hpp"

namespace resolvent::detail {
namespace {

/// The points of a chunk that no path has yet answered.
class Pending {
 public:
  Pending(const ScaledSystem& system, bool entrywise, const Chunk& chunk, Workers& workers)
      : system_(&system),
        chunk_(&chunk),
        workers_(&workers),
        estimate_(system, entrywise),
        points_(chunk.count) {
    std::iota(points_.begin(), points_.end(), 0);
  }

  [[nodiscard]] bool empty() const { return points_.empty(); }

  /// Stores the points that `path` answers. The last path's other values are stored as doubtful.
  template <class Path>
  void attempt(Outcome outcome, Path&& path) {
    const Index count = length(points_);
    Index kept = 0;
    for (Index first = 0; first < count; first += kLanes) {
      if (outcome != Outcome::modal) workers_->checkpoint();
      const Index start = points_[first];
      const bool in_a_row =
          first + kLanes <= count && points_[first + kLanes - 1] == start + kLanes - 1;
      ComplexLanes s = in_a_row ? chunk_->load(start) : gather([&](Index lane) {
        return chunk_->points[points_[std::min(first + lane, count - 1)]];
      });
      s.re -= system_->shift;
      const Mask accurate = path(system_->per_rate * s, estimate_);
      if (in_a_row && all(accurate) && store_all_lanes(start, outcome)) continue;
      for (Index lane = 0; lane < std::min(kLanes, count - first); ++lane) {
        const Index point = points_[first + lane];
        if (accurate[lane] != 0) {
          store(point, lane, outcome);
        } else if (outcome == Outcome::direct) {
          store(point, lane, Outcome::doubtful);
        } else {
          points_[kept++] = point;
        }
      }
    }
    points_.resize(kept);
  }

 private:
  /// Returns false if a value overflows, which store must then mark.
  [[nodiscard]] bool store_all_lanes(Index first, Outcome outcome) const {
    const ScaledSystem& system = *system_;
    const Index p = system.outputs();
    const Index m = system.inputs();
    Lanes size{};
    for (Index j = 0; j < m; ++j) {
      for (Index i = 0; i < p; ++i) {
        const ComplexLanes value =
            system.output_scales[i] * system.input_scales[j] * estimate_.value(i, j);
        size += magnitude(value);
        chunk_->store_all_lanes(first, p * m, system.transposed ? j * p + i : i * m + j, value);
      }
    }
    std::fill_n(chunk_->outcomes + first, kLanes, outcome);
    return all(is_finite(size));
  }

  void store(Index point, Index lane, Outcome outcome) const {
    const ScaledSystem& system = *system_;
    const Index p = system.outputs();
    const Index m = system.inputs();
    chunk_->outcomes[point] = outcome;
    for (Index i = 0; i < p; ++i) {
      for (Index j = 0; j < m; ++j) {
        const double scale = system.output_scales[i] * system.input_scales[j];
        chunk_->store(point, point * p * m + (system.transposed ? j * p + i : i * m + j),
                      scale * estimate_.value(i, j).at(lane));
      }
    }
  }

  const ScaledSystem* system_;
  const Chunk* chunk_;
  Workers* workers_;
  Estimate estimate_;
  std::vector<Index> points_;
};

class StateSpaceEvaluator : public Evaluator {
 public:
  StateSpaceEvaluator(const SystemView& system, const SweepOptions& options)
      : Evaluator(system.D.rows, system.D.cols),
        system_(scale_for_sweep(system)),
        expected_points_(options.expected_points),
        narrow_(is_narrow()),
        tries_hessenberg_(
            system_.order() > 0 && options.method != SweepMethod::direct &&
            (options.method == SweepMethod::hessenberg || hessenberg_flops() < direct_flops())) {
    if (options.method == SweepMethod::modal ||
        (options.method == SweepMethod::automatic && repays_modes(options.expected_points))) {
      modal_ = modal_form(system_);
    }
  }

  [[nodiscard]] double flops_per_point() const override {
    if (modal_) return modal_flops();
    return tries_hessenberg_ ? hessenberg_flops() : direct_flops();
  }

  void evaluate(const Chunk& chunk, Workers& workers) const override {
    Pending pending(system_, narrow_, chunk, workers);
    if (modal_) pending.attempt(Outcome::modal, ModalPath(*modal_));
    if (tries_hessenberg_ && !pending.empty()) {
      HessenbergPath path(system_, hessenberg());
      pending.attempt(Outcome::hessenberg, [&](auto s, auto& out) { return path.solve(s, out); });
      if (!narrow_) {
        // A channel some 20 decades below the others is not worth a large dense LU at every point.
        const bool norm_suffices = direct_flops() > 100 * hessenberg_flops();
        pending.attempt(Outcome::refined,
                        [&](auto s, auto& out) { return path.refine(s, out, norm_suffices); });
      }
    }
    if (!pending.empty()) pending.attempt(Outcome::direct, DirectPath(system_));
  }

 private:
  [[nodiscard]] double order() const { return real(system_.order()); }
  [[nodiscard]] double output_flops() const { return (4 * order() + 40) * real(entries()); }
  [[nodiscard]] double modal_flops() const { return 40 * order() + output_flops(); }

  [[nodiscard]] double hessenberg_flops() const {
    return order() * (order() + 10) * (20 + 8 * real(system_.inputs())) + output_flops();
  }

  [[nodiscard]] double direct_flops() const {
    const double width = std::min(order(), real(system_.lower_band + system_.upper_band + 1));
    return 8 * system_.elimination_cost + 12 * output_flops() +
           order() * real(system_.inputs()) * (80 * width + 200);
  }

  [[nodiscard]] bool is_narrow() const {
    const bool few_diagonals = order() <= 10 || system_.lower_band + system_.upper_band <= 4;
    return (few_diagonals && entries() <= 64) ||
           direct_flops() <= std::max(hessenberg_flops(), 2000 * order());
  }

  [[nodiscard]] bool repays_modes(Index points) const {
    const double saving = std::min(hessenberg_flops(), direct_flops()) - modal_flops();
    return points == 0 || real(points) * saving > modal_form_cost(system_);
  }

  /// Reduced on first use, since most plans never need it.
  const HessenbergModel& hessenberg() const {
    return hessenberg_.get([this] { return hessenberg_model(system_, expected_points_); });
  }

  ScaledSystem system_;
  Index expected_points_;

  /// The direct path is cheap, so the others may be held to accuracy in every entry.
  bool narrow_;
  bool tries_hessenberg_;
  std::optional<ModalForm> modal_;
  mutable Lazy<HessenbergModel> hessenberg_;
};

}  // namespace

EvaluatorPointer state_space_evaluator(const SystemView& system, const SweepOptions& options) {
  return std::make_shared<StateSpaceEvaluator>(system, options);
}

}  // namespace resolvent::detail
