#pragma once

#include <unistd.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace resolvent::detail {

/// A value that the first thread to need it builds, while the others wait.
///
/// A mutex would stay locked in a child that is forked meanwhile. Here the child sees that the
/// builder belongs to another process, and starts again.
template <class Value>
class Lazy {
 public:
  Lazy() = default;
  Lazy(const Lazy&) = delete;
  Lazy(Lazy&&) = delete;
  Lazy& operator=(const Lazy&) = delete;
  Lazy& operator=(Lazy&&) = delete;
  ~Lazy() { delete value_.load(); }

  template <class Build>
  const Value& get(const Build& build) {
    while (value_.load() == nullptr) {
      const pid_t self = getpid();
      if (builder_.exchange(self) == self) {
        std::this_thread::sleep_for(std::chrono::microseconds(50));
        continue;
      }
      try {
        value_.store(new Value(build()));
      } catch (...) {
        builder_.store(0);
        throw;
      }
    }
    return *value_.load();
  }

 private:
  std::atomic<const Value*> value_{nullptr};
  std::atomic<pid_t> builder_{0};
};

}  // namespace resolvent::detail
