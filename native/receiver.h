#pragma once

#include <optional>
#include <vector>

#include "seal.h"
#include "stamped_socket.h"

namespace pathgauge {

struct ReceivePlan {
  // How much of each datagram is kept. A shorter one is filled with zeros.
  size_t headBytes = 0;
  // Arrivals held until they are taken. Those beyond count as dropped by the host.
  size_t capacity = 0;
  // A datagram shorter than this is ignored.
  size_t leastBytes = 0;
  std::optional<SealPlan> seal{};
};

struct Arrival {
  Stamp stamp;
  uint16_t length = 0;
  uint8_t ttl = 0;
  uint8_t tos = 0;
};

struct Arrivals {
  std::vector<Arrival> packets;
  std::vector<uint8_t> heads;
  // Since the socket was opened.
  uint64_t drops = 0;
  uint64_t forged = 0;
};

// Moves datagrams from the socket's small buffer to one that can wait for JavaScript.
class Receiver {
 public:
  Receiver(StampedSocket& socket, ReceivePlan plan);

  // Reads a bounded number of batches, and tells whether more may be waiting.
  bool drain(size_t batches);
  Arrivals take();

 private:
  StampedSocket& socket_;
  ReceivePlan plan_;
  std::optional<Seal> seal_;
  Arrivals held_;
  uint64_t overflow_ = 0;
  uint64_t forged_ = 0;
};

}  // namespace pathgauge
