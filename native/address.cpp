#include "address.h"

#include <arpa/inet.h>
#include <netdb.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "descriptor.h"

namespace pathgauge {

Ip Ip::of(const in_addr& address) {
  Ip ip;
  ip.bytes[10] = ip.bytes[11] = 0xff;
  std::memcpy(&ip.bytes[12], &address, sizeof address);
  return ip;
}

Ip Ip::of(const in6_addr& address) {
  Ip ip;
  std::memcpy(ip.bytes.data(), &address, sizeof address);
  return ip;
}

bool Ip::isV4() const { return prefix(96) == of(in_addr{}); }

bool Ip::isLinkLocal() const {
  return isV4() ? bytes[12] == 169 && bytes[13] == 254 : bytes[0] == 0xfe && bytes[1] >> 6 == 2;
}

bool Ip::isUnicast() const {
  if (!isV4()) return bytes[0] != 0xff && *this != Ip{};
  return bytes[12] >> 4 != 0xe && *this != of(in_addr{}) && *this != of(in_addr{INADDR_BROADCAST});
}

Ip Ip::prefix(size_t bits) const {
  Ip kept;
  std::copy_n(bytes.begin(), bits / 8, kept.bytes.begin());
  if (bits % 8 != 0) kept.bytes[bits / 8] = bytes[bits / 8] & (0xff00 >> bits % 8);
  return kept;
}

std::string Ip::text() const {
  char text[INET6_ADDRSTRLEN];
  return inet_ntop(isV4() ? AF_INET : AF_INET6, &bytes[isV4() ? 12 : 0], text, sizeof text);
}

Address Address::parse(const std::string& text, uint16_t port) {
  addrinfo hints{};
  hints.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV;
  hints.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  if (getaddrinfo(text.c_str(), std::to_string(port).c_str(), &hints, &found) != 0) {
    throw std::invalid_argument("not an IP address: " + text);
  }
  Address address;
  std::memcpy(&address.v6, found->ai_addr, found->ai_addrlen);
  freeaddrinfo(found);
  return address;
}

Address Address::localOf(int socket) {
  Address address;
  socklen_t size = sizeof address.v6;
  checked(getsockname(socket, &address.any, &size), "getsockname");
  return address;
}

}  // namespace pathgauge
