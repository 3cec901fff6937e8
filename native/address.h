#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <cstdint>
#include <string>

namespace pathgauge {

// An IPv4 or IPv6 address with its port, as the kernel takes it.
struct Address {
  union {
    sockaddr_in6 v6{};
    sockaddr_in v4;
    sockaddr any;
  };

  // Takes a numeric address, with a zone if it is link-local. It never asks a resolver.
  static Address parse(const std::string& text, uint16_t port);
  static Address localOf(int socket);

  bool isV6() const { return any.sa_family == AF_INET6; }
  socklen_t size() const { return isV6() ? sizeof v6 : sizeof v4; }
  uint16_t port() const { return ntohs(isV6() ? v6.sin6_port : v4.sin_port); }
};

}  // namespace pathgauge
