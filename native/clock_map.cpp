#include "clock_map.h"

#include <algorithm>
#include <cmath>

namespace pathgauge {
namespace {

using namespace std::chrono_literals;
using std::chrono::nanoseconds;

constexpr nanoseconds kShortestInterval = 1ms;
constexpr nanoseconds kLongestInterval = 100ms;
constexpr std::size_t kKeptSamples = 64;
// 1000 ppm: twice what the kernel's discipline may apply to a clock.
constexpr int kSpanPerDrift = 1000;

nanoseconds drift(const ClockPair& from, const ClockPair& to) {
  return (to.wall - from.wall) - (to.device - from.device);
}

bool continues(const ClockPair& last, const ClockPair& next) {
  const auto span = next.device - last.device;
  const auto allowed = span / kSpanPerDrift + last.uncertainty + next.uncertainty;
  return span > 0ns && std::chrono::abs(drift(last, next)) <= allowed;
}

// Only the small drift passes through a double, which cannot hold an epoch to the nanosecond.
nanoseconds alongLine(const ClockPair& from, const ClockPair& to, nanoseconds device) {
  const auto elapsed = device - from.device;
  const double share =
      std::chrono::duration<double, std::nano>(elapsed) / (to.device - from.device);
  return from.wall + elapsed +
         nanoseconds(std::llround(share * static_cast<double>(drift(from, to).count())));
}

}  // namespace

void ClockMap::add(const ClockPair& sample) {
  if (!samples_.empty() && !continues(samples_.back(), sample)) samples_.clear();
  if (samples_.size() == kKeptSamples) samples_.pop_front();
  samples_.push_back(sample);
}

nanoseconds ClockMap::sampleInterval() const {
  if (samples_.size() < 2) return kShortestInterval;
  const auto lastSpan = samples_.back().device - samples_[samples_.size() - 2].device;
  return std::clamp(2 * lastSpan, kShortestInterval, kLongestInterval);
}

std::optional<nanoseconds> ClockMap::toWall(nanoseconds device) const {
  if (samples_.empty() || device < samples_.front().device) return std::nullopt;

  const ClockPair& last = samples_.back();
  if (device >= last.device) {
    if (device - last.device > 2 * sampleInterval()) return std::nullopt;
    if (samples_.size() == 1) return last.wall + (device - last.device);
    return alongLine(samples_[samples_.size() - 2], last, device);
  }

  const auto after = std::ranges::upper_bound(samples_, device, {}, &ClockPair::device);
  const auto before = std::prev(after);
  const auto nearest = std::min(device - before->device, after->device - device);
  if (nearest > 2 * kLongestInterval) return std::nullopt;
  return alongLine(*before, *after, device);
}

}  // namespace pathgauge
