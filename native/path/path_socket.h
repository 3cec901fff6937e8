#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "../address.h"
#include "../descriptor.h"

namespace pathgauge {

// The way to a host that need not run anything of ours.
struct PathRoute {
  Address peer;
  Address local;
  std::string interface;
  int tos = 0;
};

// A bound, non-blocking socket that queues ICMP errors. It throws "socket" if it cannot be had.
Descriptor openPathSocket(const PathRoute& route, int type, int protocol);

// Sets an IP option by the name that the family has for it.
void setIpOption(int socket, bool v6, int name4, int name6, int value);

// An entry of the error queue. `origin` is one of SO_EE_ORIGIN_*.
struct QueuedError {
  uint8_t origin, type, code;
  uint32_t info, data;
  Ip offender;
};

struct PathMessage {
  // What was read: a datagram, or what an ICMP error quotes after the transport's header.
  std::span<const uint8_t> head;
  // The sender of a datagram; for an ICMP error, where the quoted packet was going.
  Address remote;
  std::optional<std::chrono::nanoseconds> wallStamp;
  std::optional<QueuedError> error;
  uint8_t ttl = 0;
};

std::optional<PathMessage> readPathMessage(int socket, std::span<uint8_t> room, int flags);

}  // namespace pathgauge
