#pragma once

#include <optional>
#include <span>
#include <string>

#include "../stamped_socket.h"

namespace pathgauge::bulk {

// A UDP socket with large buffers, that tells nothing of a packet but its time and earlier drops.
class FlowSocket : private StampedSocket {
 public:
  FlowSocket(const Address& local, const std::string& interface, int tos);

  using StampedSocket::connect;
  using StampedSocket::descriptor;
  using StampedSocket::drops;

  bool trySet(int level, int name, int value);
  int option(int name) const;
  // The memory that packets which have not left this host take from the send buffer.
  int queuedBytes() const;

  // Without this, a send succeeds although the interface's queue dropped the packet. With it, ICMP
  // errors pile up until they are taken.
  void reportErrors(bool on);
  // Empties the queue of errors, and returns the last errno in it, or 0.
  int takeErrors();

  void sendDatagram(std::span<const uint8_t> bytes, const std::optional<Address>& to);
  std::optional<size_t> readDatagram(std::span<uint8_t> room, Address& from);
};

}  // namespace pathgauge::bulk
