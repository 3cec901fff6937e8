#include "nic_clock.h"

#include <fcntl.h>
#include <linux/ptp_clock.h>
#include <sys/ioctl.h>

#include "clock.h"
#include "nic_stamping.h"

namespace pathgauge {
namespace {

using std::chrono::nanoseconds;

constexpr unsigned kReadingsPerSample = 5;

nanoseconds timeOf(const ptp_clock_time& time) {
  return std::chrono::seconds(time.sec) + nanoseconds(time.nsec);
}

void keepTightest(std::optional<ClockPair>& best, const ptp_clock_time& wallBefore,
                  const ptp_clock_time& device, const ptp_clock_time& wallAfter) {
  const auto half = (timeOf(wallAfter) - timeOf(wallBefore)) / 2;
  const bool steppedBack = half < nanoseconds::zero();
  if (steppedBack || (best && best->uncertainty <= half)) return;
  best = {timeOf(device), timeOf(wallBefore) + half, half};
}

// The hardware latches both clocks at once.
std::optional<ClockPair> samplePrecise(int clock) {
  ptp_sys_offset_precise reading{};
  if (ioctl(clock, PTP_SYS_OFFSET_PRECISE, &reading) != 0) return std::nullopt;
  return ClockPair{timeOf(reading.device), timeOf(reading.sys_realtime), {}};
}

// The driver reads the wall clock on both sides of its one register read.
std::optional<ClockPair> sampleExtended(int clock) {
  ptp_sys_offset_extended readings{};
  readings.n_samples = kReadingsPerSample;
  if (ioctl(clock, PTP_SYS_OFFSET_EXTENDED, &readings) != 0) return std::nullopt;
  std::optional<ClockPair> best;
  for (unsigned i = 0; i < kReadingsPerSample; ++i) {
    keepTightest(best, readings.ts[i][0], readings.ts[i][1], readings.ts[i][2]);
  }
  return best;
}

// The kernel alternates between the clocks: wall, device, wall, ..., wall.
std::optional<ClockPair> sampleBasic(int clock) {
  ptp_sys_offset readings{};
  readings.n_samples = kReadingsPerSample;
  if (ioctl(clock, PTP_SYS_OFFSET, &readings) != 0) return std::nullopt;
  std::optional<ClockPair> best;
  for (unsigned i = 0; i < kReadingsPerSample; ++i) {
    keepTightest(best, readings.ts[2 * i], readings.ts[2 * i + 1], readings.ts[2 * i + 2]);
  }
  return best;
}

int openClockOf(const std::string& interface) {
  const std::string path = findNicClock(interface);
  const std::string failure = "hardware timestamps on " + interface + " need to read " + path;
  const int clock = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (clock < 0) throwErrno(failure);
  return clock;
}

}  // namespace

NicClock::NicClock(const std::string& interface) : clock_(openClockOf(interface)) {
  // First, since some drivers start or reset their clock when stamping is switched on.
  enableNicStamping(interface);
  for (const Sampler sampler : {samplePrecise, sampleExtended, sampleBasic}) {
    if (!sampler(clock_.get())) continue;
    sampler_ = sampler;
    refresh();
    return;
  }
  throwErrno("cannot compare the clock of " + interface + " with the system's");
}

void NicClock::refresh() {
  const auto now = monotonicNow();
  if (now < nextSample_) return;
  if (const auto sample = sampler_(clock_.get())) map_.add(*sample);
  nextSample_ = now + map_.sampleInterval();
}

}  // namespace pathgauge
