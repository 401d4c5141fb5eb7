#include "bindings.hpp"
#include "resolvent/balance.hpp"
#include "resolvent/errors.hpp"
#include "resolvent/linear_solve.hpp"
#include "resolvent/lyapunov.hpp"
#include "structure/reductions.hpp"

namespace resolvent::python {

using detail::DeflatedPencil;
using detail::Staircase;

void bind_structure(py::module_& module) {
  module.def("balance", [](const SystemArrays& arrays) {
    const SystemView system = system_view(arrays);
    const Balancing balancing = without_gil([&] { return find_balancing(system); });
    const System balanced = without_gil([&] { return apply_balancing(system, balancing); });
    return std::tuple(to_arrays(balanced), balancing.exponents, balancing.blocks);
  });

  module.def("controllable_part", [](const SystemArrays& arrays, std::optional<double> tolerance,
                                     bool drop_noise) {
    const SystemView system = system_view(arrays);
    const Staircase result = without_gil([&] {
      return detail::controllable_part(system, {tolerance, drop_noise}, interruptible(1));
    });
    return std::tuple(to_arrays(result.system), result.widths, result.sensitive);
  });

  module.def("is_plainly_controllable", [](const SystemArrays& arrays,
                                           std::optional<double> tolerance, bool drop_noise) {
    const SystemView system = system_view(arrays);
    return without_gil([&] {
      return detail::is_plainly_controllable(system, {tolerance, drop_noise}, interruptible(1));
    });
  });

  module.def("deflate_pencil", [](const SystemArrays& arrays, std::optional<double> tolerance) {
    const SystemView system = system_view(arrays);
    const DeflatedPencil result = without_gil(
        [&] { return detail::deflate_pencil(system, {tolerance, !tolerance}, interruptible(1)); });
    return std::tuple(to_arrays(result.system), result.sensitive, result.least_pivot);
  });

  module.def("lyapunov_factor", [](const ArrayOf<Complex>& T, const ArrayOf<Complex>& B) {
    if (B.ndim() != 2 || T.size() != B.shape(0) * B.shape(0)) {
      throw InvalidArgument("T must be square, with as many rows as B");
    }
    const Index n = B.shape(0);
    const Index m = B.shape(1);
    ArrayOf<Complex> U({n, n});
    Complex* out = U.mutable_data();
    without_gil([&] { lyapunov_factor(T.data(), B.data(), n, m, out, interruptible(1)); });
    return U;
  });

  module.def("solve", [](const Array& M, const Array& rhs) {
    const MatrixView matrix = matrix_view(M);
    const MatrixView right = matrix_view(rhs);
    const Solution solution = without_gil([&] { return solve(matrix, right); });
    return std::tuple(to_array(solution.X), solution.condition);
  });
}

}  // namespace resolvent::python
