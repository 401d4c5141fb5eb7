// The stepper allocates nothing, through the C++ interface and through the C one.
#include <atomic>
#include <cmath>
#include <cstddef>
#include <iostream>
#include <vector>

#include "resolvent/resolvent.h"
#include "resolvent/stepper.hpp"

namespace {
std::atomic<long> allocations{0};
}

// Counting at the level of malloc also catches Eigen, which does not go through operator new.
// NOLINTBEGIN(bugprone-reserved-identifier)
#ifdef __SANITIZE_ADDRESS__
extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*,
                                                                  std::size_t),
                                                         void (*)(const volatile void*));
const int kHooks = __sanitizer_install_malloc_and_free_hooks(
    [](const volatile void*, std::size_t) { ++allocations; }, [](const volatile void*) {});
#else
extern "C" void* __libc_malloc(std::size_t size);
extern "C" void* __libc_calloc(std::size_t count, std::size_t size);
extern "C" void* __libc_memalign(std::size_t alignment, std::size_t size);
#pragma GCC visibility push(default)
extern "C" void* malloc(std::size_t size) noexcept { return ++allocations, __libc_malloc(size); }
extern "C" void* calloc(std::size_t count, std::size_t size) noexcept {
  return ++allocations, __libc_calloc(count, size);
}
extern "C" void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return ++allocations, __libc_memalign(alignment, size);
}
#pragma GCC visibility pop
#endif
// NOLINTEND(bugprone-reserved-identifier)

namespace {

using resolvent::Index;
using resolvent::StepRule;

constexpr Index kOrder = 37;
constexpr int kSteps = 1000;
constexpr double kStep = 1e-3;

/// Lags 1 / (s + k), for k = 1, ..., kOrder, side by side.
resolvent::System lags() {
  const std::vector<double> ones(kOrder, 1);
  resolvent::System system{{std::vector<double>(kOrder * kOrder), kOrder, kOrder},
                           {ones, kOrder, 1},
                           {ones, 1, kOrder},
                           {{0}, 1, 1}};
  for (Index k = 0; k < kOrder; ++k) system.A.data[k * kOrder + k] = -1.0 - static_cast<double>(k);
  return system;
}

bool is_step_response(double y, double t, double tolerance) {
  double expected = 0;
  for (int k = 1; k <= kOrder; ++k) expected -= std::expm1(-k * t) / k;
  return std::abs(y - expected) <= tolerance;
}

bool steps_in_cpp(StepRule rule) {
  const resolvent::System system = lags();
  std::vector<double> snapshot(kOrder + 2);
  const long at_start = allocations;
  resolvent::Stepper stepper(system.view(), rule, kStep);
  const long when_built = allocations;

  const double u = 1;
  double y = 0;
  double again = 0;
  for (int k = 0; k < kSteps; ++k) stepper.step(&u, &y);
  stepper.save(snapshot.data());
  stepper.step(&u, &y);
  stepper.set_state(nullptr);
  stepper.restore(snapshot.data());
  stepper.output(&u, &again);
  const bool means = rule == StepRule::block_pulse;
  return when_built > at_start && allocations == when_built && y == again &&
         is_step_response(y, (kSteps + (means ? 0.5 : 0)) * kStep, means ? 1e-6 : 1e-12);
}

bool steps_in_c() {
  const auto [A, B, C, D] = lags();
  resolvent_model* model = nullptr;
  resolvent_stepper* stepper = nullptr;
  resolvent_model_create(kOrder, 1, 1, A.data.data(), B.data.data(), C.data.data(), nullptr, 0,
                         &model);
  resolvent_stepper_create(model, RESOLVENT_LINEAR_HOLD, kStep, &stepper);
  resolvent_model_destroy(model);

  const long before = allocations;
  const double u = 1;
  double y = 0;
  double numbers[kOrder + 2];
  std::int64_t size = 0;
  bool fine = resolvent_stepper_snapshot_size(stepper, &size) == RESOLVENT_OK && size == kOrder + 2;
  for (int k = 0; k <= kSteps; ++k) {
    fine = fine && resolvent_stepper_step(stepper, &u, &y) == RESOLVENT_OK &&
           resolvent_stepper_get_state(stepper, numbers) == RESOLVENT_OK &&
           resolvent_stepper_save(stepper, numbers) == RESOLVENT_OK &&
           resolvent_stepper_restore(stepper, numbers) == RESOLVENT_OK;
  }
  fine = fine && allocations == before && is_step_response(y, kSteps * kStep, 1e-12);
  resolvent_stepper_destroy(stepper);
  return fine;
}

}  // namespace

int main() {
  int failures = 0;
  const auto check = [&](const char* name, bool passed) {
    if (!passed) std::cout << "FAILED: " << name << '\n';
    failures += passed ? 0 : 1;
  };
  check("zero hold", steps_in_cpp(StepRule::zero_hold));
  check("linear hold", steps_in_cpp(StepRule::linear_hold));
  check("block pulse", steps_in_cpp(StepRule::block_pulse));
  check("C", steps_in_c());
  return failures;
}
