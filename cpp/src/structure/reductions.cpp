// Both reductions work on the system matrix [[D, C], [B, A]].
#include <numeric>
#include <utility>

#include "structure/reductions.hpp"
#include "structure/twin_matrix.hpp"
#include "support/workers.hpp"

namespace resolvent::detail {
namespace {

/// The model on the first n states.
System leading_system(const MatrixIn& M, Index p, Index m, Index n) {
  return {to_dense(M.block(p, m, n, n)), to_dense(M.block(p, 0, n, m)),
          to_dense(M.block(0, m, p, n)), to_dense(M.block(0, 0, p, m))};
}

/// Removes inputs and states, keeping the zeros, until D has full column rank.
///
/// An input that does not reach D can set the derivative of a state that it drives at will. That
/// state's equation then says nothing, and the state takes the input's place.
void deflate_inputs(TwinMatrix& twin, Index p, Index& m, Index& n, Workers& workers) {
  while (true) {
    workers.checkpoint();
    const Index rank = twin.compress_columns(p, m);
    if (rank == m) return;
    const Index driven = twin.compress(p, {rank, m}, 0, true);
    twin.remove({p, p + driven}, {rank, m});
    m = rank + driven;
    n -= driven;
  }
}

/// Brings the twin to staircase form, and returns the widths of the stairs.
std::vector<Index> climb(TwinMatrix& twin, const SystemView& system, const Execution& execution) {
  Workers workers(execution);
  const Index m = system.D.cols;
  std::vector<Index> widths;
  for (Range driving{0, m}; driving.end < m + system.A.rows;) {
    workers.checkpoint();
    const Index width =
        twin.compress(system.D.rows + driving.end - m, driving, driving.begin, true);
    if (width == 0) break;
    widths.push_back(width);
    driving = {driving.end, driving.end + width};
  }
  return widths;
}

Index total(const std::vector<Index>& widths) {
  return std::accumulate(widths.begin(), widths.end(), Index{0});
}

}  // namespace

Staircase controllable_part(const SystemView& system, const RankOptions& options,
                            const Execution& execution) {
  TwinMatrix twin(system, options, 1);
  const std::vector<Index> widths = climb(twin, system, execution);
  return {leading_system(twin.value(), system.D.rows, system.D.cols, total(widths)), widths,
          twin.sensitive()};
}

bool is_plainly_controllable(const SystemView& system, const RankOptions& options,
                             const Execution& execution) {
  TwinMatrix twin(system, options, 0);
  return total(climb(twin, system, execution)) == system.A.rows && !twin.sensitive();
}

DeflatedPencil deflate_pencil(const SystemView& system, const RankOptions& options,
                              const Execution& execution) {
  Workers workers(execution);
  Index n = system.A.rows;
  Index p = system.D.rows;
  Index m = system.D.cols;
  TwinMatrix twin(system, options, 2);
  // Two passes suffice, unless a rank at the edge of the tolerance is judged differently by each.
  for (int pass = 0; pass < 2 || p != m; ++pass) {
    deflate_inputs(twin, p, m, n, workers);
    twin.transpose();
    std::swap(p, m);
  }
  return {leading_system(twin.value(), p, m, n), twin.sensitive(), twin.least_pivot()};
}

}  // namespace resolvent::detail
