#pragma once

#include <vector>

#include "stamped_socket.h"

namespace pathgauge {

struct ReceivePlan {
  // How much of each datagram is kept. A shorter one is ignored.
  size_t headBytes = 0;
  // Arrivals held until they are taken. Those beyond count as dropped by the host.
  size_t capacity = 0;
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
};

// Moves datagrams from the socket's small buffer to one that can wait for JavaScript.
class Receiver {
 public:
  Receiver(StampedSocket& socket, ReceivePlan plan) : socket_(socket), plan_(plan) {}

  // Reads a bounded number of batches, and tells whether more may be waiting.
  bool drain(size_t batches);
  Arrivals take();

 private:
  StampedSocket& socket_;
  ReceivePlan plan_;
  Arrivals held_;
  uint64_t overflow_ = 0;
};

}  // namespace pathgauge
