#include "structure/balance.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "structure/graph.hpp"

namespace resolvent {
namespace detail {
namespace {

using Blocks = std::vector<std::vector<Index>>;

/// One sweep of Osborne's iteration on a block of magnitudes with a zero diagonal.
/// Returns whether anything changed.
bool osborne_sweep(Matrix& magnitudes, const Vector& diagonal, std::vector<int>& exponents) {
  bool changed = false;
  for (Index i = 0; i < magnitudes.rows(); ++i) {
    const double column = magnitudes.col(i).sum();
    const double row = magnitudes.row(i).sum();
    if (column == 0 || row == 0 || (row < 2 * column && column < 2 * row)) continue;
    // Below the diagonal, scaling no longer lowers the norm. In a nearly triangular block it would
    // spread one faint entry over a whole cycle, and B and C over many decades.
    const double excess = std::log2(std::max(row, column)) - std::log2(diagonal[i] / 16);
    const double limit = std::clamp(excess, 0.0, 500.0);
    const auto shift = static_cast<int>(
        std::round(std::clamp((std::log2(row) - std::log2(column)) / 2, -limit, limit)));
    const double factor = std::ldexp(1.0, shift);
    if (column * factor + row / factor + diagonal[i] >= 0.95 * (column + row + diagonal[i]))
      continue;
    magnitudes.col(i) *= factor;
    magnitudes.row(i) /= factor;
    exponents[i] += shift;
    changed = true;
  }
  return changed;
}

/// Balances one irreducible block and returns its largest magnitude.
double balance_block(const Matrix& A, const std::vector<Index>& states,
                     std::vector<int>& exponents) {
  const Index size = length(states);
  Matrix magnitudes(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) magnitudes(i, j) = std::abs(A(states[i], states[j]));
  }
  const Vector diagonal = magnitudes.diagonal();
  magnitudes.diagonal().setZero();
  std::vector<int> local(size, 0);
  for (Index sweep = 0; sweep < 100 + 20 * size; ++sweep) {
    if (!osborne_sweep(magnitudes, diagonal, local)) break;
  }
  for (Index i = 0; i < size; ++i) exponents[states[i]] = local[i];
  return std::max(max_abs(magnitudes), max_abs(diagonal));
}

/// Chooses the common exponent of each block from the entries that join it to the rest.
class BlockLevels {
 public:
  BlockLevels(const Model& model, const Blocks& blocks, const Balancing& inner,
              const std::vector<double>& rates)
      : model_(&model), blocks_(&blocks), inner_(&inner), rates_(&rates) {}

  [[nodiscard]] std::vector<int> choose() const {
    const Index count = length(*blocks_);
    Levels driven(count);
    Levels observed(count);
    for (Index b = count - 1; b >= 0; --b) driven[b] = from_upstream(b, driven);
    for (Index b = 0; b < count; ++b) observed[b] = from_downstream(b, observed);

    // Both choices keep the joining entries below the blocks' own, and so does their mean.
    Levels levels(count);
    for (Index b = 0; b < count; ++b) {
      const std::optional<int> forward = driven[b];
      const std::optional<int> backward = observed[b];
      if (forward && backward) levels[b] = (*forward + *backward) / 2;
    }
    for (Index b = 0; b < count; ++b) {
      if (!driven[b]) levels[b] = from_downstream(b, levels).value_or(0);
    }
    std::vector<int> result(count);
    for (Index b = count - 1; b >= 0; --b) {
      if (!levels[b]) levels[b] = from_upstream(b, levels);
      result[b] = levels[b].value_or(0);
    }
    return result;
  }

 private:
  using Levels = std::vector<std::optional<int>>;

  /// The exponent of the largest entry that joins a block to the channels or to blocks with a
  /// level, over that of the block's own entries. `sign` is 1 for rows and -1 for columns.
  [[nodiscard]] std::optional<int> excess(Index block, const Levels& levels, int sign) const {
    std::optional<int> largest;
    const auto note = [&](double entry, int shift) {
      if (entry == 0) return;
      const int exponent = std::ilogb(entry) + shift - scale_exponent((*rates_)[block]);
      largest = std::max(largest.value_or(exponent), exponent);
    };
    const Model& model = *model_;
    for (const Index i : (*blocks_)[block]) {
      const int own = inner_->exponents[i];
      for (Index c = 0; c < (sign > 0 ? model.inputs() : model.outputs()); ++c) {
        note(sign > 0 ? model.B(i, c) : model.C(c, i), -sign * own);
      }
      for (Index k = 0; k < model.order() && levels.size() > 1; ++k) {
        const std::optional<int> level = levels[inner_->blocks[k]];
        if (!level) continue;
        note(sign > 0 ? model.A(i, k) : model.A(k, i),
             sign * (inner_->exponents[k] + *level - own));
      }
    }
    return largest;
  }

  [[nodiscard]] std::optional<int> from_upstream(Index block, const Levels& levels) const {
    return excess(block, levels, 1);
  }

  [[nodiscard]] std::optional<int> from_downstream(Index block, const Levels& levels) const {
    const std::optional<int> exponent = excess(block, levels, -1);
    return exponent ? std::optional(-*exponent) : std::nullopt;
  }

  const Model* model_;
  const Blocks* blocks_;
  const Balancing* inner_;
  const std::vector<double>* rates_;
};

Balancing find_balancing(const Model& model) {
  const Blocks blocks = irreducible_blocks(model.A);
  Balancing result{std::vector<int>(model.order()), std::vector<Index>(model.order())};
  std::vector<double> rates;
  for (const auto& states : blocks) {
    for (const Index state : states) result.blocks[state] = length(rates);
    rates.push_back(balance_block(model.A, states, result.exponents));
  }
  // A lone integrator has no rate of its own, nor has one that rounding has moved off zero.
  const double fastest = rates.empty() ? 0 : *std::max_element(rates.begin(), rates.end());
  for (double& rate : rates) rate = rate <= 4 * kEpsilon * fastest ? fastest : rate;

  const std::vector<int> levels = BlockLevels(model, blocks, result, rates).choose();
  for (Index i = 0; i < model.order(); ++i) result.exponents[i] += levels[result.blocks[i]];
  return result;
}

}  // namespace

void rescale_states(Model& model, const std::vector<int>& exponents) {
  if (std::all_of(exponents.begin(), exponents.end(), [](int k) { return k == 0; })) return;
  const auto rescale = [](double& entry, int exponent) {
    if (exponent != 0 && entry != 0) entry = std::ldexp(entry, exponent);
  };
  for (Index j = 0; j < model.order(); ++j) {
    for (Index i = 0; i < model.order(); ++i) rescale(model.A(i, j), exponents[j] - exponents[i]);
    for (Index c = 0; c < model.inputs(); ++c) rescale(model.B(j, c), -exponents[j]);
    for (Index c = 0; c < model.outputs(); ++c) rescale(model.C(c, j), exponents[j]);
  }
}

Balancing balance(Model& model) {
  Balancing balancing = find_balancing(model);
  rescale_states(model, balancing.exponents);
  return balancing;
}

}  // namespace detail

Balancing find_balancing(const SystemView& system) {
  return detail::find_balancing(detail::to_model(system));
}

System apply_balancing(const SystemView& system, const Balancing& balancing) {
  detail::Model model = detail::to_model(system);
  detail::require(detail::length(balancing.exponents) == model.order(),
                  "the balancing needs one exponent per state");
  detail::rescale_states(model, balancing.exponents);
  return detail::to_system(model);
}

}  // namespace resolvent
