#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "clock_map.h"
#include "descriptor.h"

namespace pathgauge {

// The clock that a network device stamps packets with. For use by one thread at a time.
class NicClock {
 public:
  // Switches the device's stamping on for all packets, and leaves it on: others may rely on it.
  // Throws std::system_error: ENODEV, EOPNOTSUPP without hardware stamps, EPERM or EACCES.
  explicit NicClock(const std::string& interface);

  // Call before converting a batch of stamps. It reads the device about every 100 ms, is otherwise
  // one clock reading, and does not throw if the device has gone.
  void refresh();

  // Empty where the stamp cannot be mapped: it predates a step, or no sample is near it.
  std::optional<std::chrono::nanoseconds> toWall(std::chrono::nanoseconds nicTime) const {
    return map_.toWall(nicTime);
  }

 private:
  using Sampler = std::optional<ClockPair> (*)(int clock);

  Descriptor clock_;
  Sampler sampler_ = nullptr;
  ClockMap map_;
  std::chrono::nanoseconds nextSample_{};
};

}  // namespace pathgauge
