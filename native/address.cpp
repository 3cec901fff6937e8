#include "address.h"

#include <netdb.h>

#include <cstring>
#include <stdexcept>

#include "descriptor.h"

namespace pathgauge {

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
