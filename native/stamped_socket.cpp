#include "stamped_socket.h"

#include <linux/errqueue.h>
#include <linux/net_tstamp.h>
#include <linux/sock_diag.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <vector>

#include "clock.h"

namespace pathgauge {
namespace {

using std::chrono::nanoseconds;

void setOption(int socket, int level, int name, int value, const char* what) {
  checked(setsockopt(socket, level, name, &value, sizeof value), what);
}

nanoseconds toNanoseconds(const timespec& time) {
  return std::chrono::seconds(time.tv_sec) + nanoseconds(time.tv_nsec);
}

template <typename T>
T payloadOf(cmsghdr* note) {
  T value;
  std::memcpy(&value, CMSG_DATA(note), sizeof value);
  return value;
}

struct alignas(cmsghdr) Control {
  uint8_t bytes[256];
};

msghdr messageOf(Address& peer, socklen_t peerBytes, iovec& vector, Control& control) {
  msghdr message{};
  message.msg_name = &peer.any;
  message.msg_namelen = peerBytes;
  message.msg_iov = &vector;
  message.msg_iovlen = 1;
  message.msg_control = control.bytes;
  return message;
}

template <typename T>
void appendNote(msghdr& message, int level, int type, const T& value) {
  auto* note = reinterpret_cast<cmsghdr*>(static_cast<uint8_t*>(message.msg_control) +
                                          message.msg_controllen);
  note->cmsg_level = level;
  note->cmsg_type = type;
  note->cmsg_len = CMSG_LEN(sizeof value);
  std::memcpy(CMSG_DATA(note), &value, sizeof value);
  message.msg_controllen += CMSG_SPACE(sizeof value);
}

// The forced form passes the system's maximum, and needs CAP_NET_ADMIN.
void growBuffer(int socket, int forced, int plain, int bytes) {
  if (setsockopt(socket, SOL_SOCKET, forced, &bytes, sizeof bytes) < 0) {
    setOption(socket, SOL_SOCKET, plain, bytes, "socket buffer");
  }
}

// The buffers of one recvmmsg call, kept for each thread and not for each socket.
struct Batch {
  std::array<mmsghdr, StampedSocket::kBatch> messages;
  std::array<iovec, StampedSocket::kBatch> vectors;
  std::array<Control, StampedSocket::kBatch> controls;
  std::vector<uint8_t> heads;

  size_t read(int socket, size_t headBytes, int flags) {
    if (heads.size() < headBytes * messages.size()) heads.resize(headBytes * messages.size());
    for (size_t i = 0; i < messages.size(); ++i) {
      vectors[i] = {heads.data() + i * headBytes, headBytes};
      messages[i] = {};
      messages[i].msg_hdr.msg_iov = &vectors[i];
      messages[i].msg_hdr.msg_iovlen = 1;
      messages[i].msg_hdr.msg_control = controls[i].bytes;
      messages[i].msg_hdr.msg_controllen = sizeof controls[i].bytes;
    }
    int count = recvmmsg(socket, messages.data(), messages.size(), flags, nullptr);
    // An ICMP error about an earlier send is reported once, ahead of whatever is queued.
    if (count < 0 && errno != EAGAIN) {
      count = recvmmsg(socket, messages.data(), messages.size(), flags, nullptr);
    }
    return static_cast<size_t>(std::max(count, 0));
  }
};

thread_local Batch batch;

}  // namespace

// What the control messages say about one datagram.
struct StampedSocket::Notes {
  Stamp stamp;
  std::optional<uint32_t> sendNumber;
  uint8_t ttl = 0;
  uint8_t tos = 0;
  std::optional<in_pktinfo> called4;
  std::optional<in6_pktinfo> called6;

  Datagram describe(std::span<uint8_t> room, size_t length) const {
    return {
        .head = room.first(std::min(length, room.size())),
        .length = length,
        .stamp = stamp.source != StampSource::kNone ? stamp : Stamp{wallNow(), StampSource::kUser},
        .ttl = ttl,
        .tos = tos};
  }
};

StampedSocket::StampedSocket(const SocketOptions& options)
    : socket_(
          checked(socket(options.local.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
                  "socket")) {
  const int fd = socket_.get();
  if (!options.interface.empty() &&
      setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, options.interface.data(),
                 options.interface.size()) < 0) {
    throwErrno("interface " + options.interface);
  }
  const bool bothFamilies = options.answers && options.local.ip() == Ip{};
  if (options.local.isV6()) {
    setOption(fd, IPPROTO_IPV6, IPV6_V6ONLY, !bothFamilies, "IPV6_V6ONLY");
    setOption(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, options.answers, "IPV6_RECVPKTINFO");
    setOption(fd, IPPROTO_IPV6, IPV6_UNICAST_HOPS, options.ttl, "IPV6_UNICAST_HOPS");
    setOption(fd, IPPROTO_IPV6, IPV6_TCLASS, options.tos, "IPV6_TCLASS");
    setOption(fd, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1, "IPV6_RECVHOPLIMIT");
    setOption(fd, IPPROTO_IPV6, IPV6_RECVTCLASS, 1, "IPV6_RECVTCLASS");
  }
  if (!options.local.isV6() || bothFamilies) {
    setOption(fd, IPPROTO_IP, IP_PKTINFO, options.answers, "IP_PKTINFO");
    setOption(fd, IPPROTO_IP, IP_TTL, options.ttl, "IP_TTL");
    setOption(fd, IPPROTO_IP, IP_TOS, options.tos, "IP_TOS");
    setOption(fd, IPPROTO_IP, IP_RECVTTL, 1, "IP_RECVTTL");
    setOption(fd, IPPROTO_IP, IP_RECVTOS, 1, "IP_RECVTOS");
  }
  checked(bind(fd, &options.local.any, options.local.size()), "bind");
  if (options.hardwareStamps) nic_.emplace(options.interface);
  setOption(fd, SOL_SOCKET, SO_TIMESTAMPING, stampFlags(), "SO_TIMESTAMPING");
}

int StampedSocket::stampFlags() const {
  constexpr int kKernel = SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE |
                          SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_OPT_ID |
                          SOF_TIMESTAMPING_OPT_TSONLY;
  // TX_SWHW keeps the kernel's stamp as a fallback: a NIC stamps only so many packets at once.
  constexpr int kHardware = SOF_TIMESTAMPING_TX_HARDWARE | SOF_TIMESTAMPING_RX_HARDWARE |
                            SOF_TIMESTAMPING_RAW_HARDWARE | SOF_TIMESTAMPING_OPT_TX_SWHW;
  return nic_ ? kKernel | kHardware : kKernel;
}

void StampedSocket::connect(const Address& peer) {
  checked(::connect(socket_.get(), &peer.any, peer.size()), "connect");
}

void StampedSocket::growReceiveBuffer(int bytes) {
  growBuffer(socket_.get(), SO_RCVBUFFORCE, SO_RCVBUF, bytes);
}

void StampedSocket::growSendBuffer(int bytes) {
  growBuffer(socket_.get(), SO_SNDBUFFORCE, SO_SNDBUF, bytes);
}

// SO_RXQ_OVFL would miss the drops after the last datagram that got through.
uint32_t StampedSocket::drops() const {
  std::array<uint32_t, SK_MEMINFO_VARS> memory{};
  socklen_t size = sizeof memory;
  checked(getsockopt(socket_.get(), SOL_SOCKET, SO_MEMINFO, memory.data(), &size), "SO_MEMINFO");
  return memory[SK_MEMINFO_DROPS];
}

int StampedSocket::send(std::span<const uint8_t> packet) {
  return ::send(socket_.get(), packet.data(), packet.size(), 0) < 0 ? errno : 0;
}

void StampedSocket::restartSendStampNumbers() {
  for (const int flags : {stampFlags() & ~SOF_TIMESTAMPING_OPT_ID, stampFlags()}) {
    setsockopt(socket_.get(), SOL_SOCKET, SO_TIMESTAMPING, &flags, sizeof flags);
  }
}

StampedSocket::Notes StampedSocket::readNotes(msghdr& message) const {
  Notes notes;
  for (cmsghdr* note = CMSG_FIRSTHDR(&message); note; note = CMSG_NXTHDR(&message, note)) {
    const auto is = [note](int level, int type) {
      return note->cmsg_level == level && note->cmsg_type == type;
    };
    if (is(SOL_SOCKET, SCM_TIMESTAMPING)) {
      const auto times = payloadOf<scm_timestamping>(note);
      const nanoseconds kernel = toNanoseconds(times.ts[0]);
      const nanoseconds nic = toNanoseconds(times.ts[2]);
      if (kernel.count() != 0) notes.stamp = {kernel, StampSource::kKernel};
      if (nic_ && nic.count() != 0) {
        if (const auto wall = nic_->toWall(nic)) notes.stamp = {*wall, StampSource::kHardware};
      }
    } else if (is(IPPROTO_IP, IP_RECVERR) || is(IPPROTO_IPV6, IPV6_RECVERR)) {
      const auto error = payloadOf<sock_extended_err>(note);
      if (error.ee_origin == SO_EE_ORIGIN_TIMESTAMPING) notes.sendNumber = error.ee_data;
    } else if (is(IPPROTO_IP, IP_TTL) || is(IPPROTO_IPV6, IPV6_HOPLIMIT)) {
      notes.ttl = static_cast<uint8_t>(payloadOf<int>(note));
    } else if (is(IPPROTO_IP, IP_PKTINFO)) {
      notes.called4 = payloadOf<in_pktinfo>(note);
    } else if (is(IPPROTO_IPV6, IPV6_PKTINFO)) {
      notes.called6 = payloadOf<in6_pktinfo>(note);
    } else if (is(IPPROTO_IP, IP_TOS)) {
      notes.tos = payloadOf<uint8_t>(note);
    } else if (is(IPPROTO_IPV6, IPV6_TCLASS)) {
      notes.tos = static_cast<uint8_t>(payloadOf<int>(note));
    }
  }
  return notes;
}

void StampedSocket::readSendStamps(const std::function<void(uint32_t, Stamp)>& onStamp) {
  if (nic_) nic_->refresh();
  size_t count;
  do {
    count = batch.read(socket_.get(), 0, MSG_ERRQUEUE);
    for (size_t i = 0; i < count; ++i) {
      const Notes notes = readNotes(batch.messages[i].msg_hdr);
      if (notes.sendNumber) onStamp(*notes.sendNumber, notes.stamp);
    }
  } while (count == kBatch);
}

size_t StampedSocket::receive(size_t headBytes,
                              const std::function<void(const Datagram&)>& onDatagram) {
  if (nic_) nic_->refresh();
  const size_t count = batch.read(socket_.get(), headBytes, MSG_TRUNC);
  for (size_t i = 0; i < count; ++i) {
    const Notes notes = readNotes(batch.messages[i].msg_hdr);
    onDatagram(
        notes.describe({batch.heads.data() + i * headBytes, headBytes}, batch.messages[i].msg_len));
  }
  return count;
}

std::optional<Datagram> StampedSocket::receiveFrom(std::span<uint8_t> buffer, Ends& ends) {
  if (nic_) nic_->refresh();
  ends = {};
  Control control;
  iovec vector{buffer.data(), buffer.size()};
  msghdr message = messageOf(ends.peer, sizeof ends.peer.v6, vector, control);
  message.msg_controllen = sizeof control.bytes;
  const ssize_t length = recvmsg(socket_.get(), &message, 0);
  if (length < 0) return std::nullopt;

  const Notes notes = readNotes(message);
  if (const auto& called = notes.called4) {
    ends.local = Ip::of(called->ipi_addr);
    ends.interface = called->ipi_ifindex;
    // For a broadcast or a multicast, the kernel proposes another address to answer from.
    ends.unicast = called->ipi_addr.s_addr == called->ipi_spec_dst.s_addr;
  } else if (notes.called6) {
    ends.local = Ip::of(notes.called6->ipi6_addr);
    ends.interface = static_cast<int>(notes.called6->ipi6_ifindex);
    ends.unicast = ends.local.isUnicast();
  }
  return notes.describe(buffer, static_cast<size_t>(length));
}

int StampedSocket::reply(std::span<uint8_t> packet, const Ends& ends, uint8_t tos, bool stamped) {
  Address peer = ends.peer;
  Control control{};
  iovec vector{packet.data(), packet.size()};
  msghdr message = messageOf(peer, peer.size(), vector, control);
  // Routing chooses the way back, which need not be the way in, unless an address has no meaning
  // on another link.
  const int interface = ends.local.isLinkLocal() || peer.ip().isLinkLocal() ? ends.interface : 0;
  if (ends.local.isV4()) {
    in_pktinfo from{.ipi_ifindex = interface, .ipi_spec_dst = {}, .ipi_addr = {}};
    std::memcpy(&from.ipi_spec_dst, &ends.local.bytes[12], sizeof from.ipi_spec_dst);
    appendNote(message, IPPROTO_IP, IP_PKTINFO, from);
    appendNote(message, IPPROTO_IP, IP_TOS, int{tos});
  } else {
    in6_pktinfo from{.ipi6_addr = {}, .ipi6_ifindex = static_cast<unsigned>(interface)};
    std::memcpy(&from.ipi6_addr, ends.local.bytes.data(), sizeof from.ipi6_addr);
    appendNote(message, IPPROTO_IPV6, IPV6_PKTINFO, from);
    appendNote(message, IPPROTO_IPV6, IPV6_TCLASS, int{tos});
  }
  if (!stamped) appendNote(message, SOL_SOCKET, SO_TIMESTAMPING, uint32_t{0});
  return sendmsg(socket_.get(), &message, 0) < 0 ? errno : 0;
}

}  // namespace pathgauge
