#pragma once

#include <mutex>

#include "../timing_thread.h"
#include "path_socket.h"

namespace pathgauge {

struct HandshakeOutcome {
  // The errno; 0 if the port is open, or if `icmp` tells more.
  int error = 0;
  std::optional<QueuedError> icmp;
  // From the call to the first look that found the outcome.
  std::chrono::nanoseconds elapsed{};
  // The kernel's own time from SYN to SYN-ACK, in whole microseconds; 0 without one.
  std::chrono::nanoseconds roundTrip{};
  uint32_t retransmits = 0;
};

// One TCP connect, which is closed again without a byte sent.
class Handshake : public Task {
 public:
  Handshake(const PathRoute& route, std::chrono::nanoseconds timeout);

  std::optional<HandshakeOutcome> outcome();
  std::optional<Due> act(std::chrono::nanoseconds now) override;
  bool drain() override { return false; }

 private:
  const Address peer_;
  const std::chrono::nanoseconds timeout_;
  Descriptor socket_;
  std::optional<std::chrono::nanoseconds> began_;
  std::mutex mutex_;
  std::optional<HandshakeOutcome> outcome_;
};

}  // namespace pathgauge
