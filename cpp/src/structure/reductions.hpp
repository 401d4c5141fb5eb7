// Orthogonal reductions that expose hidden modes and zeros.
//
// Both decide ranks, where rounding errors from earlier steps may have grown far beyond any fixed
// tolerance. So each also runs on a twin of the model, perturbed by a few hundred roundings: a
// small quantity on which the two disagree is noise.
#pragma once

#include <optional>
#include <vector>

#include "resolvent/execution.hpp"
#include "resolvent/types.hpp"

namespace resolvent::detail {

/// The model must be scaled so that its matrices have norms near 1.
struct RankOptions {
  /// Quantities up to this size count as zero. The default is a small multiple of the order times
  /// the machine epsilon.
  std::optional<double> tolerance;

  /// Whether small quantities that the twin does not reproduce count as zero too.
  bool drop_noise = true;
};

struct Staircase {
  System system;
  std::vector<Index> widths;  ///< Of the stairs; they add up to the order.
  bool sensitive = false;     ///< A quantity was kept although the twin hardly reproduced it.
};

/// The controllable part of a model, with A block upper Hessenberg and B zero below its first
/// block.
///
/// Method:    Householder reflections with column pivoting.
/// Cost:      O(n^3).
/// Reference: P. Van Dooren, "The generalized eigenstructure problem in linear system theory",
///            1981.
/// Failure:   After many stairs a hidden mode may be missed; `sensitive` is then set.
[[nodiscard]] Staircase controllable_part(const SystemView& system, const RankOptions& options = {},
                                          const Execution& execution = {});

/// Whether controllable_part would keep every state and not be sensitive, at two thirds of its
/// cost.
[[nodiscard]] bool is_plainly_controllable(const SystemView& system,
                                           const RankOptions& options = {},
                                           const Execution& execution = {});

struct DeflatedPencil {
  System system;           ///< Its D is square and invertible, or empty.
  bool sensitive = false;  ///< As for Staircase.
  double least_pivot = 1;  ///< The smallest quantity that was kept as nonzero, or 1.
};

/// A smaller model with the same invariant zeros and no others, finite or infinite: they are the
/// eigenvalues of its A - B inv(D) C. The size of D is the normal rank of the transfer matrix.
///
/// Cost:      O(n^3) at most; O(n^2) for a square model of low relative degree.
/// Reference: A. Emami-Naeini and P. Van Dooren, "Computation of zeros of linear multivariable
///            systems", 1982.
/// Failure:   A zero of a non-square model may be missed; `sensitive` is then set, or
///            `least_pivot` small.
[[nodiscard]] DeflatedPencil deflate_pencil(const SystemView& system,
                                            const RankOptions& options = {},
                                            const Execution& execution = {});

}  // namespace resolvent::detail
