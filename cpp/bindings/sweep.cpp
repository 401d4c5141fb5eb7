#include "resolvent/sweep.hpp"

#include "bindings.hpp"
#include "resolvent/errors.hpp"

namespace resolvent::python {
namespace {

template <class T>
std::vector<T> to_vector(const py::handle& object) {
  const auto array = object.cast<ArrayOf<T>>();
  return {array.data(), array.data() + array.size()};
}

/// Calls kernel(out, outcomes) and returns the worst outcome with all of them.
template <class Kernel>
py::tuple sweep_into(const SweepPlan& plan, Index count, ArrayOf<Complex>& out,
                     const Kernel& kernel) {
  if (out.size() != count * plan.outputs() * plan.inputs()) {
    throw InvalidArgument("out must have the shape (points, outputs, inputs)");
  }
  ArrayOf<std::uint8_t> outcomes(count);
  Complex* values = out.mutable_data();
  auto* codes = reinterpret_cast<Outcome*>(outcomes.mutable_data());
  const Outcome worst = without_gil([&] { return kernel(values, codes); });
  return py::make_tuple(static_cast<int>(worst), outcomes);
}

}  // namespace

void bind_sweep(py::module_& module) {
  py::class_<SweepPlan>(module, "Plan", py::module_local())
      .def("evaluate",
           [](const SweepPlan& plan, const ArrayOf<Complex>& s, ArrayOf<Complex> out, int threads) {
             const Index count = s.size();
             return sweep_into(plan, count, out, [&](Complex* values, Outcome* outcomes) {
               return plan.evaluate(s.data(), count, values, outcomes, interruptible(threads));
             });
           })
      .def("frequency_response", [](const SweepPlan& plan, const Array& omega, double dt,
                                    ArrayOf<Complex> out, int threads) {
        const Index count = omega.size();
        return sweep_into(plan, count, out, [&](Complex* values, Outcome* outcomes) {
          return plan.frequency_response(omega.data(), count, dt, values, outcomes,
                                         interruptible(threads));
        });
      });

  module.def("plan_state_space", [](const SystemArrays& arrays, int method, Index expected_points) {
    const SystemView system = system_view(arrays);
    return without_gil([&] {
      return SweepPlan::state_space(system, {static_cast<SweepMethod>(method), expected_points},
                                    interruptible(1));
    });
  });

  module.def("plan_transfer_matrix", [](const py::list& ratios, Index outputs, Index inputs) {
    std::vector<Ratio> entries;
    for (const py::handle item : ratios) {
      const auto ratio = item.cast<py::tuple>();
      entries.push_back({to_vector<double>(ratio[0]), to_vector<double>(ratio[1])});
    }
    return without_gil([&] { return SweepPlan::transfer_matrix(entries, outputs, inputs); });
  });

  module.def("plan_zero_pole_gain", [](const py::list& products, Index outputs, Index inputs) {
    std::vector<Factors> entries;
    for (const py::handle item : products) {
      const auto factors = item.cast<py::tuple>();
      entries.push_back({to_vector<Complex>(factors[0]), to_vector<Complex>(factors[1]),
                         factors[2].cast<double>()});
    }
    return SweepPlan::zero_pole_gain(std::move(entries), outputs, inputs);
  });

  module.def("plan_polynomial", [](const Array& real, const Array& imag) {
    const SequenceView real_part = sequence_view(real);
    const SequenceView imag_part = sequence_view(imag);
    return without_gil([&] { return SweepPlan::matrix_polynomial(real_part, imag_part); });
  });

  module.def("plan_fraction", [](const Array& num, const Array& den, bool left) {
    const SequenceView above = sequence_view(num);
    const SequenceView below = sequence_view(den);
    return without_gil(
        [&] { return SweepPlan::matrix_fraction(above, below, left ? Side::left : Side::right); });
  });
}

}  // namespace resolvent::python
