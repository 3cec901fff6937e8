#pragma once

#include <chrono>
#include <deque>
#include <optional>

namespace pathgauge {

// One moment on both clocks. The true wall time lies within `uncertainty` of `wall`.
struct ClockPair {
  std::chrono::nanoseconds device;
  std::chrono::nanoseconds wall;
  std::chrono::nanoseconds uncertainty;
};

// Maps a device's clock to the wall clock along straight lines between recent samples. The two
// differ in epoch (TAI, or the time since power-on) and in rate, and either may be stepped.
class ClockMap {
 public:
  // A sample that no oscillator could explain means a step: the earlier ones are forgotten.
  void add(const ClockPair& sample);

  // How soon the next sample is needed. It starts short and doubles up to 100 ms, since a rate
  // taken over a short span holds only for a short while.
  std::chrono::nanoseconds sampleInterval() const;

  // Empty for a time that no sample is near enough to vouch for.
  std::optional<std::chrono::nanoseconds> toWall(std::chrono::nanoseconds device) const;

 private:
  std::deque<ClockPair> samples_;
};

}  // namespace pathgauge
