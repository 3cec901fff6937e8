#pragma once

#include <algorithm>
#include <chrono>

#include "../clock.h"

namespace pathgauge {

// Moves the kernel's stamps onto the monotonic clock, so that a step spoils no round trip.
class SteadyStamps {
 public:
  // To be called before stamps are read.
  void refresh() {
    const ClockGap current = measureClockGap();
    const auto change = std::chrono::abs(current.difference - gap_);
    if (change <= current.uncertainty + std::chrono::microseconds(20)) return;
    earlierGap_ = gap_;
    gap_ = current.difference;
  }

  // A stamp may be from before the last step. The reading that is nearer to now, and past, wins.
  std::chrono::nanoseconds toMonotonic(std::chrono::nanoseconds wall) const {
    const auto [earlier, later] = std::minmax({wall - gap_, wall - earlierGap_});
    return later <= monotonicNow() + std::chrono::microseconds(20) ? later : earlier;
  }

 private:
  std::chrono::nanoseconds gap_ = wallMinusMonotonic();
  std::chrono::nanoseconds earlierGap_ = gap_;
};

}  // namespace pathgauge
