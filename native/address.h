#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cstdint>
#include <string>

namespace pathgauge {

// An address of either family in one form: IPv4 is mapped into IPv6 (RFC 4291 §2.5.5.2).
struct Ip {
  std::array<uint8_t, 16> bytes{};

  static Ip of(const in_addr& address);
  static Ip of(const in6_addr& address);

  bool isV4() const;
  bool isLinkLocal() const;
  // Neither multicast, nor unspecified, nor the broadcast address of every network.
  bool isUnicast() const;
  // With all but the first of its 128 bits cleared.
  Ip prefix(size_t bits) const;
  std::string text() const;

  auto operator<=>(const Ip&) const = default;
};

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

  Ip ip() const { return isV6() ? Ip::of(v6.sin6_addr) : Ip::of(v4.sin_addr); }
  uint32_t zone() const { return isV6() ? v6.sin6_scope_id : 0; }
  bool isV6() const { return any.sa_family == AF_INET6; }
  socklen_t size() const { return isV6() ? sizeof v6 : sizeof v4; }
  uint16_t port() const { return ntohs(isV6() ? v6.sin6_port : v4.sin_port); }
};

}  // namespace pathgauge
