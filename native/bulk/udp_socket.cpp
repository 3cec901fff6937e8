#include "udp_socket.h"

#include <linux/errqueue.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>

#include <cstring>

namespace pathgauge::bulk {
namespace {

constexpr int kReceiveBufferBytes = 32 << 20;
// More than a shaper's queue, so that one on this host drops as one further along would.
constexpr int kSendBufferBytes = 16 << 20;

}  // namespace

FlowSocket::FlowSocket(const Address& local, const std::string& interface, int tos)
    : StampedSocket({.local = local, .interface = interface, .ttl = 64, .tos = tos}) {
  growReceiveBuffer(kReceiveBufferBytes);
  growSendBuffer(kSendBufferBytes);
  trySet(local.isV6() ? IPPROTO_IPV6 : IPPROTO_IP, local.isV6() ? IPV6_RECVHOPLIMIT : IP_RECVTTL,
         0);
  trySet(local.isV6() ? IPPROTO_IPV6 : IPPROTO_IP, local.isV6() ? IPV6_RECVTCLASS : IP_RECVTOS, 0);
  if (!trySet(SOL_SOCKET, SO_TIMESTAMPNS, 1) || !trySet(SOL_SOCKET, SO_TIMESTAMPING, 0) ||
      !trySet(SOL_SOCKET, SO_RXQ_OVFL, 1)) {
    throwErrno("receive stamps");
  }
}

bool FlowSocket::trySet(int level, int name, int value) {
  return setsockopt(descriptor(), level, name, &value, sizeof value) == 0;
}

int FlowSocket::option(int name) const {
  int value = 0;
  socklen_t size = sizeof value;
  checked(getsockopt(descriptor(), SOL_SOCKET, name, &value, &size), "getsockopt");
  return value;
}

int FlowSocket::queuedBytes() const {
  int bytes = 0;
  checked(ioctl(descriptor(), SIOCOUTQ, &bytes), "SIOCOUTQ");
  return bytes;
}

void FlowSocket::reportErrors(bool on) {
  // Only the one for the socket's family takes effect.
  trySet(IPPROTO_IP, IP_RECVERR, on);
  trySet(IPPROTO_IPV6, IPV6_RECVERR, on);
}

int FlowSocket::takeErrors() {
  for (int last = 0;;) {
    alignas(cmsghdr) uint8_t control[256];
    msghdr message{};
    message.msg_control = control;
    message.msg_controllen = sizeof control;
    if (recvmsg(descriptor(), &message, MSG_ERRQUEUE) < 0) return last;
    for (cmsghdr* note = CMSG_FIRSTHDR(&message); note; note = CMSG_NXTHDR(&message, note)) {
      if (note->cmsg_level == SOL_SOCKET) continue;
      sock_extended_err error;
      std::memcpy(&error, CMSG_DATA(note), sizeof error);
      last = static_cast<int>(error.ee_errno);
    }
  }
}

void FlowSocket::sendDatagram(std::span<const uint8_t> bytes, const std::optional<Address>& to) {
  const auto attempt = [&] {
    return sendto(descriptor(), bytes.data(), bytes.size(), 0, to ? &to->any : nullptr,
                  to ? to->size() : 0) >= 0;
  };
  // A first failure may only be the report of an ICMP error about an earlier packet.
  if (!attempt() && !attempt()) throwErrno("send");
}

std::optional<size_t> FlowSocket::readDatagram(std::span<uint8_t> room, Address& from) {
  for (int attempt = 0; attempt < 2; ++attempt) {
    socklen_t size = sizeof from.v6;
    const ssize_t length = recvfrom(descriptor(), room.data(), room.size(), 0, &from.any, &size);
    if (length >= 0) return static_cast<size_t>(length);
    if (errno == EAGAIN) break;
  }
  return std::nullopt;
}

}  // namespace pathgauge::bulk
