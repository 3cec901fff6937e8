#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>

#include "address.h"
#include "descriptor.h"
#include "nic_clock.h"

namespace pathgauge {

// In rising order of exactness. src/engine/stream.ts has the same numbers.
enum class StampSource : uint8_t { kNone, kUser, kKernel, kHardware };

// A time on the system's wall clock, wherever it was taken.
struct Stamp {
  std::chrono::nanoseconds wall{};
  StampSource source = StampSource::kNone;
};

struct SocketOptions {
  Address local;
  std::string interface;
  int ttl = 255;
  int tos = 0;
  bool hardwareStamps = false;
  // For `receiveFrom` and `reply`. Bound to ::, such a socket takes IPv4 as well.
  bool answers = false;
};

struct Datagram {
  // The first bytes, as many as were asked for. Valid during the callback.
  std::span<uint8_t> head;
  size_t length = 0;
  Stamp stamp;
  uint8_t ttl = 0;
  uint8_t tos = 0;
};

// The two ends of a datagram that arrived.
struct Ends {
  Address peer;
  Ip local;
  int interface = 0;
  // Sent to an address of this host, and not to a group or a whole network.
  bool unicast = false;
};

// A non-blocking UDP socket whose packets the kernel or the NIC stamps, both ways.
class StampedSocket {
 public:
  static constexpr size_t kBatch = 32;

  explicit StampedSocket(const SocketOptions& options);

  int descriptor() const { return socket_.get(); }
  StampSource bestSource() const { return nic_ ? StampSource::kHardware : StampSource::kKernel; }

  // With port 0, the kernel admits datagrams from every port of that address.
  void connect(const Address& peer);
  void growReceiveBuffer(int bytes);
  void growSendBuffer(int bytes);
  uint32_t drops() const;

  // Returns 0 or the errno. Send stamps are numbered from 0, one number for each datagram sent.
  int send(std::span<const uint8_t> packet);
  // Whether a failed send used up a number depends on the error and on the kernel's version, so
  // the numbering has to start again after one.
  void restartSendStampNumbers();
  void readSendStamps(const std::function<void(uint32_t number, Stamp)>& onStamp);

  // Reads up to kBatch datagrams and returns how many.
  size_t receive(size_t headBytes, const std::function<void(const Datagram&)>& onDatagram);

  // Reads one datagram, if one waits. Its head is all of it that fits the buffer.
  std::optional<Datagram> receiveFrom(std::span<uint8_t> buffer, Ends& ends);
  // Sends from the address that was called, and returns 0 or the errno. Only a reply that is
  // `stamped` gets a send stamp and uses up a number.
  int reply(std::span<uint8_t> packet, const Ends& ends, uint8_t tos, bool stamped);

 private:
  struct Notes;
  Notes readNotes(msghdr& message) const;
  int stampFlags() const;

  Descriptor socket_;
  std::optional<NicClock> nic_;
};

}  // namespace pathgauge
