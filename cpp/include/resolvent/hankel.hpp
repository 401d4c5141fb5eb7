#pragma once

#include <optional>
#include <vector>

#include "resolvent/execution.hpp"
#include "resolvent/types.hpp"

namespace resolvent {

/// Writes C A^k B for k < count to `out` (count, p, m). A growing sequence may overflow.
RESOLVENT_API void markov_parameters(const SystemView& system, Index count, double* out,
                                     const Execution& execution = {});

/// Writes the first `count` Taylor coefficients of C inv(sI - A) B about s = `center` to `out`
/// (count, p, m), by one LU and repeated solves. Returns the condition number of A - center I.
///
/// Failure: SingularMatrix if `center` is an eigenvalue of A.
RESOLVENT_API double moments(const SystemView& system, double center, Index count, double* out,
                             const Execution& execution = {});

/// The block Hankel matrix whose block (i, j) is markov[i + j]. Both sizes must be set.
struct HankelOptions {
  Index rows = 0;  ///< In blocks.
  Index cols = 0;  ///< In blocks.

  /// Singular values up to rtol times the largest count as zero. The default is the machine
  /// epsilon times the longer side of the matrix.
  std::optional<double> rtol;
};

/// The numerical rank of a Hankel matrix. Needs rows + cols - 1 parameters.
///
/// Method:  As for ho_kalman, with more singular values until one falls below the tolerance.
/// Failure: NotConverged if the rank exceeds 512 and the matrix is too large to form.
[[nodiscard]] RESOLVENT_API Index hankel_rank(const SequenceView& markov,
                                              const HankelOptions& options,
                                              const Execution& execution = {});

/// What decided the order of a realization.
enum class OrderBasis {
  given,        ///< The caller.
  rank,         ///< The remaining singular values are below the tolerance.
  noise_floor,  ///< They are as flat as those of noise, or lie beyond a wide gap.
  undecided,    ///< Nothing: the order is the largest that was examined.
};

struct Realization {
  System system;                        ///< With D = 0.
  std::vector<double> singular_values;  ///< Descending; only the leading ones of a large matrix.
  OrderBasis basis = OrderBasis::given;
};

/// A balanced model whose Markov parameters match the sequence. Needs rows + cols parameters.
/// The order is at most the numerical rank; if none is given, the singular values decide.
///
/// Method:    With the truncated SVD U S V' of the Hankel matrix and the shifted matrix H1,
///            A = S^-1/2 U' H1 V S^-1/2. A large matrix is never formed: restarted block Lanczos
///            bidiagonalization multiplies by FFT and runs until the residuals are negligible.
/// Cost:      For K parameters and order r, O(r K (log K + r)) time and O(r K) memory.
/// Reference: B. L. Ho and R. E. Kalman, "Effective construction of linear state-variable models
///            from input/output functions", 1966; J. Baglama and L. Reichel, "Restarted block
///            Lanczos bidiagonalization methods", 2006.
/// Failure:   InvalidArgument if the sequence is too short; NotConverged.
[[nodiscard]] RESOLVENT_API Realization ho_kalman(const SequenceView& markov,
                                                  std::optional<Index> order,
                                                  const HankelOptions& options,
                                                  const Execution& execution = {});

}  // namespace resolvent
