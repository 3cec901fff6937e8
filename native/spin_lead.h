#pragma once

#include <algorithm>
#include <chrono>

namespace pathgauge {

// How early a precise send wakes, to spin for the rest. It follows the machine: it grows quickly
// when a wake-up comes close to missing, and shrinks slowly, so about one in a hundred does.
class SpinLead {
 public:
  std::chrono::nanoseconds get() const { return lead_; }

  void noteWakeUp(std::chrono::nanoseconds lateness) {
    const bool close = lateness > lead_ * 3 / 4;
    lead_ = std::clamp(close ? lead_ * 3 / 2 : lead_ - lead_ / 256, kLeast, kMost);
  }

 private:
  static constexpr std::chrono::nanoseconds kLeast = std::chrono::microseconds(150);
  static constexpr std::chrono::nanoseconds kMost = std::chrono::milliseconds(1);
  std::chrono::nanoseconds lead_ = 2 * kLeast;
};

}  // namespace pathgauge
