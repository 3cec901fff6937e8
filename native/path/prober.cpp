#include "prober.h"

#include <linux/errqueue.h>
#include <linux/filter.h>
#include <linux/net_tstamp.h>
#include <linux/sock_diag.h>

#include <array>
#include <cstring>
#include <random>

#include "../wire.h"

namespace pathgauge {
namespace {

using std::chrono::nanoseconds;

constexpr int kReadsAtOnce = 64;
constexpr size_t kMostAwaitedStamps = 65536;

uint8_t echoRequest(bool v6) { return v6 ? 128 : 8; }
uint8_t echoReply(bool v6) { return v6 ? 129 : 0; }

uint32_t wordAt(std::span<const uint8_t> bytes, size_t at) {
  uint32_t word;
  std::memcpy(&word, &bytes[at], sizeof word);
  return ntohl(word);
}

// RFC 1071, for a whole number of 16-bit words.
uint16_t checksum(std::span<const uint8_t> bytes) {
  uint32_t sum = 0;
  for (size_t at = 0; at < bytes.size(); at += 2) sum += bytes[at] << 8 | bytes[at + 1];
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<uint16_t>(~sum);
}

Descriptor open(const ProberPlan& plan) {
  if (plan.socket == ProbeSocket::kUdp) return openPathSocket(plan.route, SOCK_DGRAM, 0);
  return openPathSocket(plan.route, plan.socket == ProbeSocket::kRaw ? SOCK_RAW : SOCK_DGRAM,
                        plan.route.peer.isV6() ? int{IPPROTO_ICMPV6} : int{IPPROTO_ICMP});
}

}  // namespace

// The socket stays unconnected: a connected one gets a random flow hash, which bonds and multipath
// routes may follow in place of the ports.
Prober::Prober(const ProberPlan& plan)
    : plan_(plan), token_(std::random_device()()), socket_(open(plan)) {
  const int fd = socket_.get();
  const bool v6 = plan.route.peer.isV6();
  const bool udp = plan.socket == ProbeSocket::kUdp;
  setIpOption(fd, v6, IP_RECVTTL, IPV6_RECVHOPLIMIT, 1);
  // PROBE forbids fragments and ignores the cached path MTU. An echo may be cut up by anyone.
  setIpOption(fd, v6, IP_MTU_DISCOVER, IPV6_MTU_DISCOVER,
              udp ? IP_PMTUDISC_PROBE : (v6 ? IPV6_PMTUDISC_WANT : IP_PMTUDISC_DONT));
  if (v6) {
    setIpOption(fd, v6, 0, IPV6_AUTOFLOWLABEL, 0);
    setIpOption(fd, v6, 0, IPV6_DONTFRAG, udp);
  }
  if (plan.socket == ProbeSocket::kRaw) admitOwnRepliesOnly();
  if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &plan.bufferBytes, sizeof(int)) < 0) {
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &plan.bufferBytes, sizeof(int));
  }
  restartStampNumbers();
}

// A raw socket sees every ping of the host, and another's flood must not fill its buffer.
void Prober::admitOwnRepliesOnly() {
  constexpr uint16_t kSkipIpHeader = BPF_LDX | BPF_B | BPF_MSH;
  std::array<sock_filter, 5> code{{
      {plan_.route.peer.isV6() ? uint16_t{BPF_LDX | BPF_IMM} : kSkipIpHeader, 0, 0, 0},
      {BPF_LD | BPF_W | BPF_IND, 0, 0, 12},
      {BPF_JMP | BPF_JEQ | BPF_K, 0, 1, token_},
      {BPF_RET | BPF_K, 0, 0, UINT32_MAX},
      {BPF_RET | BPF_K, 0, 0, 0},
  }};
  const sock_fprog program{code.size(), code.data()};
  checked(setsockopt(socket_.get(), SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program),
          "SO_ATTACH_FILTER");
}

// Needed after a failed send too, which may or may not have used up a number.
void Prober::restartStampNumbers() {
  constexpr int kFlags = SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE |
                         SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_OPT_TSONLY;
  for (const int flags : {kFlags, kFlags | SOF_TIMESTAMPING_OPT_ID}) {
    setsockopt(socket_.get(), SOL_SOCKET, SO_TIMESTAMPING, &flags, sizeof flags);
  }
  numbered_.clear();
  firstNumber_ = 0;
}

void Prober::schedule(const std::vector<ProbeOrder>& orders) {
  const std::lock_guard lock(mutex_);
  orders_.insert(orders_.end(), orders.begin(), orders.end());
}

void Prober::cancel() {
  const std::lock_guard lock(mutex_);
  orders_.clear();
}

void Prober::close() {
  const std::lock_guard lock(mutex_);
  orders_.clear();
  socket_ = Descriptor();
}

std::pair<std::vector<ProbeEvent>, uint64_t> Prober::take() {
  for (int turn = 0; turn < 64 && drain(); ++turn) {
  }
  const std::lock_guard lock(mutex_);
  std::array<uint32_t, SK_MEMINFO_VARS> memory{};
  socklen_t size = sizeof memory;
  getsockopt(socket_.get(), SOL_SOCKET, SO_MEMINFO, memory.data(), &size);
  return {std::exchange(events_, {}), overflow_ + memory[SK_MEMINFO_DROPS]};
}

std::optional<Task::Due> Prober::act(nanoseconds now) {
  const std::lock_guard lock(mutex_);
  const auto due = [this] { return std::max(orders_.front().time, catchUp_.notBefore()); };
  if (!orders_.empty() && due() <= now + (plan_.precise ? kHeadStart : nanoseconds(0))) {
    const nanoseconds time = std::max(now, due());
    const ProbeOrder order = orders_.front();
    orders_.pop_front();
    const uint32_t probe = next_++;
    if (time - order.time > plan_.lateLimit) {
      events_.push_back({.kind = ProbeEvent::kUnsent, .probe = probe});
    } else {
      send(probe, order, time);
      if (!orders_.empty()) catchUp_.noteSend(time, orders_.front().time - order.time);
    }
  }
  if (orders_.empty()) return std::nullopt;
  return Due{due(), plan_.precise};
}

// An echo's header is type, code, checksum, identifier and sequence number (RFC 792, RFC 4443
// §4.1). The kernel fills in the checksum except on a raw IPv4 socket, and a ping socket's
// identifier.
std::span<const uint8_t> Prober::build(uint32_t probe, size_t payloadBytes) {
  const size_t header = headerBytes();
  packet_.resize(header + payloadBytes);
  writeUint32(packet_, header, probe);
  writeUint32(packet_, header + 4, token_);
  if (header > 0) {
    const uint32_t type = uint32_t{echoRequest(plan_.route.peer.isV6())} << 24;
    writeUint32(packet_, 0, type);
    writeUint32(packet_, 4, token_ << 16 | (probe & 0xffff));
    // The padding is zero, and adds nothing.
    writeUint32(packet_, 0, type | checksum(std::span(packet_).first(header + kMarkBytes)));
  }
  return packet_;
}

void Prober::send(uint32_t probe, const ProbeOrder& order, nanoseconds time) {
  const Address& peer = plan_.route.peer;
  const auto packet = build(probe, order.payloadBytes);
  int error = 0;
  try {
    if (order.ttl != ttl_)
      setIpOption(socket_.get(), peer.isV6(), IP_TTL, IPV6_UNICAST_HOPS, order.ttl);
    ttl_ = order.ttl;
  } catch (const std::system_error& cause) {
    error = cause.code().value();
  }
  // A failure may only be the report of an ICMP error about an earlier packet.
  for (int attempt = 0; attempt < 3 && ttl_ == order.ttl && error != EPERM; ++attempt) {
    nanoseconds called = monotonicNow();
    while (called < time) called = monotonicNow();
    if (sendto(socket_.get(), packet.data(), packet.size(), 0, &peer.any, peer.size()) >= 0) {
      events_.push_back({.kind = ProbeEvent::kCalled, .probe = probe, .time = called});
      numbered_.push_back(probe);
      if (numbered_.size() > kMostAwaitedStamps) {
        numbered_.pop_front();
        ++firstNumber_;
      }
      return;
    }
    error = errno;
    read(MSG_ERRQUEUE);
    restartStampNumbers();
  }
  events_.push_back(
      {.kind = ProbeEvent::kUnsent, .probe = probe, .info = static_cast<uint32_t>(error)});
}

bool Prober::drain() {
  const std::lock_guard lock(mutex_);
  if (socket_.get() < 0) return false;
  const bool moreErrors = read(MSG_ERRQUEUE);
  return read(0) || moreErrors;
}

bool Prober::read(int flags) {
  stamps_.refresh();
  std::array<uint8_t, 80> room;
  for (int count = 0; count < kReadsAtOnce; ++count) {
    const auto message = readPathMessage(socket_.get(), room, flags);
    if (!message) return false;
    note(*message);
  }
  return true;
}

// Empty for another's packet, and -1 for one of ours that does not show its number.
std::optional<int64_t> Prober::probeOf(std::span<const uint8_t> head, bool quoted) const {
  const size_t header = headerBytes();
  const bool v6 = plan_.route.peer.isV6();
  if (header > 0 && (head.size() < header || head[0] != (quoted ? echoRequest : echoReply)(v6))) {
    return std::nullopt;
  }
  const bool marked = head.size() >= header + kMarkBytes;
  if (marked && wordAt(head, header + 4) == token_ && wordAt(head, header) < next_) {
    return wordAt(head, header);
  }
  // A UDP service answers in its own words, and RFC 4884 pads a short quote with zeros.
  if (header == 0 && (!quoted || !marked || wordAt(head, 4) == 0)) return -1;
  if (!quoted || marked) return std::nullopt;
  if (plan_.socket == ProbeSocket::kRaw && wordAt(head, 4) >> 16 != (token_ & 0xffff)) {
    return std::nullopt;
  }
  return -1;
}

void Prober::note(const PathMessage& message) {
  ProbeEvent event{
      .kind = ProbeEvent::kReply,
      .time = message.wallStamp ? stamps_.toMonotonic(*message.wallStamp) : monotonicNow(),
      .kernel = message.wallStamp.has_value(),
      .ttl = message.ttl,
      .from = message.remote.ip()};
  const auto& error = message.error;
  if (error && error->origin == SO_EE_ORIGIN_TIMESTAMPING) {
    const uint32_t index = error->data - firstNumber_;
    if (index >= numbered_.size() || !event.kernel) return;
    event.kind = ProbeEvent::kLeft;
    event.probe = numbered_[index];
  } else if (error && error->origin == SO_EE_ORIGIN_LOCAL) {
    event.kind = ProbeEvent::kLocalMtu;
    event.info = error->info;
  } else {
    const Address& peer = plan_.route.peer;
    if (message.remote.ip() != peer.ip()) return;
    if (plan_.socket == ProbeSocket::kUdp && message.remote.port() != peer.port()) return;
    auto head = message.head;
    if (!error && plan_.socket == ProbeSocket::kRaw && !peer.isV6() && !head.empty()) {
      head = head.subspan(std::min<size_t>((head[0] & 15) * 4, head.size()));
    }
    const auto probe = probeOf(head, error.has_value());
    if (!probe) return;
    if (events_.size() >= plan_.capacity) {
      ++overflow_;
      return;
    }
    event.probe = *probe;
    if (error) {
      event.kind = ProbeEvent::kIcmp;
      event.type = error->type;
      event.code = error->code;
      event.info = error->info;
      event.from = error->offender;
    }
  }
  events_.push_back(event);
}

}  // namespace pathgauge
