#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "../address.h"
#include "../descriptor.h"

namespace pathgauge {

struct TcpOptions {
  std::string interface;
  int tos = 0;
  // 0 leaves the buffers to the kernel's tuning.
  int bufferBytes = 0;
  std::string congestion;
};

// What the kernel knows of one connection. Counts run from its start.
struct TcpReading {
  uint64_t bytesAcknowledged;
  uint64_t bytesReceived;
  uint64_t retransmits;
  uint64_t windowBytes;
  uint32_t segmentBytes;
  uint32_t optionBytes;
  std::chrono::microseconds rtt;
};

// Never blocks, and resets its connection when it is closed, even by the death of the process.
class TcpSocket {
 public:
  TcpSocket(bool v6, const TcpOptions& options);
  explicit TcpSocket(Descriptor accepted) : descriptor_(std::move(accepted)) {}

  int get() const { return descriptor_.get(); }
  TcpReading read() const;
  int option(int level, int name) const;
  std::string congestion() const;

  void limitRate(uint64_t bytesPerSecond);
  void limitUnsent(int bytes);
  // The kernel gives the connection up once data has waited this long for the peer.
  void limitRetries(std::chrono::nanoseconds time);
  // Throws away what is unsent or unacknowledged. The kernel's counts are lost with it.
  void reset();

 private:
  Descriptor descriptor_;
};

}  // namespace pathgauge
