#include "path_socket.h"

#include <linux/errqueue.h>

#include <algorithm>
#include <cstring>

namespace pathgauge {

void setIpOption(int socket, bool v6, int name4, int name6, int value) {
  checked(
      setsockopt(socket, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? name6 : name4, &value, sizeof value),
      "setsockopt");
}

Descriptor openPathSocket(const PathRoute& route, int type, int protocol) {
  const bool v6 = route.peer.isV6();
  Descriptor opened(checked(
      socket(route.peer.any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol), "socket"));
  const int fd = opened.get();
  if (const std::string& name = route.interface; !name.empty()) {
    checked(setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, name.data(), name.size()), "interface");
  }
  setIpOption(fd, v6, IP_RECVERR, IPV6_RECVERR, 1);
  setIpOption(fd, v6, IP_TOS, IPV6_TCLASS, route.tos);
  checked(bind(fd, &route.local.any, route.local.size()), "bind");
  return opened;
}

std::optional<PathMessage> readPathMessage(int socket, std::span<uint8_t> room, int flags) {
  PathMessage read;
  alignas(cmsghdr) uint8_t control[512];
  iovec vector{room.data(), room.size()};
  msghdr message{};
  message.msg_name = &read.remote.any;
  message.msg_namelen = sizeof read.remote.v6;
  message.msg_iov = &vector;
  message.msg_iovlen = 1;
  message.msg_control = control;
  message.msg_controllen = sizeof control;
  ssize_t length = recvmsg(socket, &message, flags);
  // A pending ICMP error is reported once, ahead of what is queued.
  if (length < 0 && errno != EAGAIN) length = recvmsg(socket, &message, flags);
  if (length < 0) return std::nullopt;
  read.head = room.first(std::min(static_cast<size_t>(length), room.size()));

  for (cmsghdr* note = CMSG_FIRSTHDR(&message); note; note = CMSG_NXTHDR(&message, note)) {
    const auto is = [note](int type4, int type6) {
      return (note->cmsg_level == IPPROTO_IP && note->cmsg_type == type4) ||
             (note->cmsg_level == IPPROTO_IPV6 && note->cmsg_type == type6);
    };
    const auto copy = [note](auto& value) {
      std::memcpy(&value, CMSG_DATA(note), std::min(sizeof value, note->cmsg_len - CMSG_LEN(0)));
    };
    if (note->cmsg_level == SOL_SOCKET && note->cmsg_type == SCM_TIMESTAMPING) {
      timespec time{};
      copy(time);
      if (time.tv_sec == 0) continue;
      read.wallStamp = std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
    } else if (is(IP_RECVERR, IPV6_RECVERR)) {
      struct {
        sock_extended_err error;
        sockaddr_in6 offender;
      } report{};
      copy(report);
      Address offender;
      offender.v6 = report.offender;
      const sock_extended_err& error = report.error;
      read.error = {error.ee_origin, error.ee_type, error.ee_code,
                    error.ee_info,   error.ee_data, offender.ip()};
    } else if (is(IP_TTL, IPV6_HOPLIMIT)) {
      int ttl = 0;
      copy(ttl);
      read.ttl = static_cast<uint8_t>(ttl);
    }
  }
  return read;
}

}  // namespace pathgauge
