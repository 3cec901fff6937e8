#include "clock_map.h"

#include <cassert>

using namespace std::chrono_literals;
using pathgauge::ClockMap;
using pathgauge::ClockPair;
using std::chrono::nanoseconds;

namespace {

constexpr nanoseconds kEpoch = 1'797'866'808'123'456'789ns;

// A device that keeps TAI, 37 s ahead, and gains 50 ppm.
nanoseconds deviceAt(nanoseconds elapsed) { return kEpoch + 37s + elapsed + elapsed / 20'000; }
ClockPair sampleAt(nanoseconds elapsed) { return {deviceAt(elapsed), kEpoch + elapsed, 0ns}; }

bool maps(const ClockMap& map, nanoseconds elapsed, nanoseconds within = 1ns) {
  const auto wall = map.toWall(deviceAt(elapsed));
  return wall && std::chrono::abs(*wall - (kEpoch + elapsed)) <= within;
}

ClockMap sampledUntil(nanoseconds end) {
  ClockMap map;
  for (auto elapsed = 0ns; elapsed <= end; elapsed += 100ms) map.add(sampleAt(elapsed));
  return map;
}

void removesOffsetAndRate() {
  const auto map = sampledUntil(1s);
  for (auto elapsed = 0ns; elapsed < 1150ms; elapsed += 7'654'321ns) assert(maps(map, elapsed));
}

void refusesWhatNoSampleIsNear() {
  assert(!ClockMap().toWall(kEpoch));
  auto map = sampledUntil(10s);
  assert(!map.toWall(deviceAt(1s)));
  assert(maps(map, 5s));
  assert(!map.toWall(deviceAt(11s)));
  map.add(sampleAt(40s));
  assert(!map.toWall(deviceAt(25s)));
  assert(maps(map, 39'990ms));
}

void followsAChangeOfRate() {
  ClockMap map;
  map.add({0ms, kEpoch, 0ns});
  map.add({100ms, kEpoch + 100ms + 10us, 0ns});
  map.add({200ms, kEpoch + 200ms - 10us, 0ns});
  assert(map.toWall(50ms) == kEpoch + 50ms + 5us);
  assert(map.toWall(150ms) == kEpoch + 150ms);
  assert(map.toWall(250ms) == kEpoch + 250ms - 20us);
}

void neverSpreadsAStepOverARate() {
  for (const nanoseconds step : {-37'000ms, -1ms, 1ms, 37'000ms}) {
    auto map = sampledUntil(1s);
    map.add({deviceAt(1100ms) + step, kEpoch + 1100ms, 0ns});
    assert(!map.toWall(deviceAt(1050ms)));
    assert(map.toWall(deviceAt(1100ms) + step + 10us) == kEpoch + 1100ms + 10us);

    map = sampledUntil(1s);
    map.add({deviceAt(1100ms), kEpoch + 1100ms + step, 0ns});
    assert(!map.toWall(deviceAt(1050ms)));
    assert(map.toWall(deviceAt(1100ms)) == kEpoch + 1100ms + step);
  }
}

// Noise of alternating sign is the worst for a rate. Extending a line by twice its length can
// multiply the noise by five.
void keepsNoiseSmallFromTheFirstSample() {
  ClockMap map;
  auto noise = 500ns;
  for (auto elapsed = 0ns; elapsed < 2s; noise = -noise) {
    map.add({deviceAt(elapsed), kEpoch + elapsed + noise, 500ns});
    elapsed += map.sampleInterval();
    assert(maps(map, elapsed, 2600ns));
  }
  assert(map.sampleInterval() == 100ms);
}

}  // namespace

int main() {
  removesOffsetAndRate();
  refusesWhatNoSampleIsNear();
  followsAChangeOfRate();
  neverSpreadsAStepOverARate();
  keepsNoiseSmallFromTheFirstSample();
}
