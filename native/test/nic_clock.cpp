// This program's own ioctl and open take the place of libc's, and play a device as the kernel's
// headers describe one. Only "lo" and a missing device are put to the real kernel.

#undef _FORTIFY_SOURCE

#include "nic_clock.h"

#include <fcntl.h>
#include <linux/ethtool.h>
#include <linux/net_tstamp.h>
#include <linux/ptp_clock.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cassert>
#include <cerrno>
#include <cstdarg>
#include <string_view>
#include <system_error>

using namespace std::chrono_literals;
using pathgauge::NicClock;
using std::chrono::nanoseconds;

namespace {

constexpr nanoseconds kWall = 1'797'866'808'123'456'789ns;
constexpr nanoseconds kDevice = 5000s;

struct Device {
  hwtstamp_config config{};
  unsigned filters = 1u << HWTSTAMP_FILTER_ALL;
  unsigned long sampling = PTP_SYS_OFFSET;
  bool mayConfigure = true;
  bool mayRead = true;
} device;

int fail(int error) {
  errno = error;
  return -1;
}

ptp_clock_time stamp(nanoseconds time) {
  return {time / 1s, static_cast<unsigned>((time % 1s).count()), 0};
}

int answerAsDevice(unsigned long command, void* data) {
  if (command == SIOCETHTOOL) {
    auto& abilities = *static_cast<ethtool_ts_info*>(data);
    abilities.so_timestamping = ~0u;
    abilities.phc_index = 3;
    abilities.tx_types = 1u << HWTSTAMP_TX_ON | 1u << HWTSTAMP_TX_ONESTEP_SYNC;
    abilities.rx_filters = device.filters;
    return 0;
  }
  auto& config = *static_cast<hwtstamp_config*>(data);
  if (command == SIOCGHWTSTAMP) {
    config = device.config;
    return 0;
  }
  if (!device.mayConfigure) return fail(EPERM);
  device.config = config;
  return 0;
}

// Of the bracketed readings only the third is tight. The others were delayed on one side.
int answerAsClock(unsigned long command, void* data) {
  if (command != device.sampling) return fail(EOPNOTSUPP);
  if (command == PTP_SYS_OFFSET_PRECISE) {
    auto& reading = *static_cast<ptp_sys_offset_precise*>(data);
    reading.device = stamp(kDevice);
    reading.sys_realtime = stamp(kWall);
    return 0;
  }
  const unsigned count = *static_cast<unsigned*>(data);
  auto before = -18'100ns;
  for (unsigned i = 0; i < count; ++i) {
    auto* row = command == PTP_SYS_OFFSET ? &static_cast<ptp_sys_offset*>(data)->ts[2 * i]
                                          : static_cast<ptp_sys_offset_extended*>(data)->ts[i];
    const auto after = before + (i == 2 ? 200ns : 9000ns);
    row[0] = stamp(kWall + before);
    row[1] = stamp(kDevice + before + 100ns);
    row[2] = stamp(kWall + after);
    before = after;
  }
  return 0;
}

bool refused(const std::string& interface, int code, std::string_view cause) {
  try {
    NicClock clock(interface);
  } catch (const std::system_error& error) {
    return error.code().value() == code && std::string(error.what()).find(cause) != cause.npos;
  }
  return false;
}

void namesTheCauseOfARefusal() {
  assert(refused("absent0", ENODEV, "no network device named absent0"));
  assert(refused(std::string(100, 'x'), ENODEV, "no network device"));
  assert(refused("lo", EOPNOTSUPP, "lo has no hardware timestamps"));
  device = {.filters = 1u << HWTSTAMP_FILTER_PTP_V2_EVENT};
  assert(refused("played0", EOPNOTSUPP, "PTP packets only"));
  device = {.mayConfigure = false};
  assert(refused("played0", EPERM, "CAP_NET_ADMIN"));
  device = {.mayRead = false};
  assert(refused("played0", EACCES, "/dev/ptp3"));
  assert(device.config.tx_type == HWTSTAMP_TX_OFF);
}

void onlyWidensTheSetting() {
  device = {};
  NicClock fromOff("played0");
  assert(device.config.tx_type == HWTSTAMP_TX_ON);
  assert(device.config.rx_filter == HWTSTAMP_FILTER_ALL);

  device = {.config = {0, HWTSTAMP_TX_ONESTEP_SYNC, HWTSTAMP_FILTER_PTP_V2_EVENT}};
  NicClock besidePtp("played0");
  assert(device.config.tx_type == HWTSTAMP_TX_ONESTEP_SYNC);
  assert(device.config.rx_filter == HWTSTAMP_FILTER_ALL);

  device.mayConfigure = false;
  assert(NicClock("played0").toWall(kDevice));
}

void mapsThroughEachKindOfSample() {
  for (const unsigned long kind :
       {PTP_SYS_OFFSET_PRECISE, PTP_SYS_OFFSET_EXTENDED, PTP_SYS_OFFSET}) {
    device = {.sampling = kind};
    assert(NicClock("played0").toWall(kDevice + 20us) == kWall + 20us);
  }
}

}  // namespace

extern "C" int ioctl(int descriptor, unsigned long command, ...) noexcept {
  va_list rest;
  va_start(rest, command);
  void* data = va_arg(rest, void*);
  va_end(rest);
  if (_IOC_TYPE(command) == PTP_CLK_MAGIC) return answerAsClock(command, data);
  const auto& request = *static_cast<ifreq*>(data);
  if (std::string_view(request.ifr_name) == "played0") {
    return answerAsDevice(command, request.ifr_data);
  }
  return static_cast<int>(syscall(SYS_ioctl, descriptor, command, data));
}

extern "C" int open(const char* path, int flags, ...) {
  if (std::string_view(path) != "/dev/ptp3") return openat(AT_FDCWD, path, flags, 0600);
  return device.mayRead ? openat(AT_FDCWD, "/dev/null", flags) : fail(EACCES);
}

int main() {
  namesTheCauseOfARefusal();
  onlyWidensTheSetting();
  mapsThroughEachKindOfSample();
}
