#include "clock.h"

#include <sys/timex.h>

#include "descriptor.h"

namespace pathgauge {

using std::chrono::microseconds;
using std::chrono::nanoseconds;

ClockGap measureClockGap() {
  constexpr int kAttempts = 16;
  constexpr nanoseconds kTightEnough{50};

  ClockGap best{{}, nanoseconds::max()};
  for (int attempt = 0; attempt < kAttempts && best.uncertainty > kTightEnough; ++attempt) {
    const auto before = monotonicNow();
    const auto wall = wallNow();
    const auto half = (monotonicNow() - before + nanoseconds(1)) / 2;
    if (half < best.uncertainty) best = {wall - (before + half), half};
  }
  return best;
}

KernelClock readKernelClock() {
  timex reading{};
  const int state = adjtimex(&reading);
  if (state < 0) throwErrno("adjtimex");

  // STA_NANO changes the unit of offset and jitter alone. The two errors are always microseconds.
  const nanoseconds unit = (reading.status & STA_NANO) ? nanoseconds(1) : microseconds(1);
  return {
      .state = state,
      .status = reading.status,
      .estimatedError = microseconds(reading.esterror),
      .maximumError = microseconds(reading.maxerror),
      .offset = reading.offset * unit,
      .ppsJitter = reading.jitter * unit,
      .frequencyPpm = static_cast<double>(reading.freq) / 65536,
      .taiOffset = std::chrono::seconds(reading.tai),
  };
}

}  // namespace pathgauge
