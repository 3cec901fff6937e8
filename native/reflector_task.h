#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "reflector.h"
#include "timing_thread.h"

namespace pathgauge {

// A reflector as the timing thread and JavaScript share it.
class ReflectorTask : public Task {
 public:
  ReflectorTask(const SocketOptions& options, ReflectorPlan plan)
      : reflector_(std::in_place, options, std::move(plan)) {}

  // Runs `use` with the timing thread kept out, so it has to be brief.
  template <typename Use>
  auto with(Use use) {
    const auto lock = takeLock();
    return use(reflector_.value());
  }

  // No reply leaves after this returns, and the port is free.
  void close() {
    const auto lock = takeLock();
    reflector_.reset();
  }

  std::optional<Due> act(std::chrono::nanoseconds) override { return std::nullopt; }
  bool drain() override { return false; }

  void answer(std::chrono::nanoseconds until) override {
    if (wanted_) return;
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (lock && reflector_) reflector_->answer(until);
  }

 private:
  // A mutex is not fair: under a flood, the timing thread would always have it back first.
  std::unique_lock<std::mutex> takeLock() {
    wanted_ = true;
    std::unique_lock lock(mutex_);
    wanted_ = false;
    return lock;
  }

  std::mutex mutex_;
  std::atomic<bool> wanted_ = false;
  std::optional<Reflector> reflector_;
};

}  // namespace pathgauge
