#include "udp_receiver.h"

#include <netinet/udp.h>

#include <cstring>

namespace pathgauge::bulk {
namespace {

using namespace std::chrono_literals;
using std::chrono::nanoseconds;

// Arrivals bear the kernel's stamps, so they can wait. The receiver naps between reads rather than
// wait on the socket, where each packet would pay for a wake-up, and under load it spins.
constexpr nanoseconds kNap = 500us;
constexpr nanoseconds kIdleAfter = 5ms;
constexpr nanoseconds kStayAwake = 3ms;
// Reading an empty socket without pause takes its cache lines from the core that fills it.
constexpr nanoseconds kSpinBetweenReads = 20us;
constexpr nanoseconds kReviewInterval = 1ms;
constexpr nanoseconds kLongestLastRead = 200ms;

// Within one window, so many packets or bytes are load, and so many packets call for GRO.
constexpr int64_t kLoadWindowNs = 2'000'000;
constexpr size_t kLoadPackets = 100;
constexpr size_t kLoadBytes = 200'000;
constexpr size_t kOffloadPackets = 400;

// A little over 64 KiB, so that the slots do not all fall on the same cache sets.
constexpr size_t kOffloadRoomBytes = 65'536 + 64;
// Few enough full GRO batches to stay in the cache between the copy and the count.
constexpr size_t kOffloadBatch = 4;

template <typename T>
T valueOf(cmsghdr* note) {
  T value;
  std::memcpy(&value, CMSG_DATA(note), sizeof value);
  return value;
}

}  // namespace

FlowReceiver::FlowReceiver(FlowSocket& socket, const Shape& shape)
    : socket_(socket),
      mayOffload_(shape.offload != Offload::kOff),
      wallMinusMonotonic_(wallMinusMonotonic()),
      tally_(shape),
      dropCounter_(socket.drops()) {
  layOut(Layout::kHeadBytes);
  if (shape.offload == Offload::kOn) startOffload();
  thread_.start("pathgauge-recv", [this] { run(); });
}

ReceiverCounts FlowReceiver::counts() const {
  const std::lock_guard lock(mutex_);
  const uint64_t all = ended_ ? drops_ : dropsAt(socket_.drops());
  const uint64_t drops = all - std::min(all, tally_.counts().warmUpDrops);
  return {.arrivals = tally_.counts(),
          .intervals = tally_.intervals(),
          .thread = use_,
          .drops = drops > 0 && sawBatches_ ? std::nullopt : std::optional(drops),
          .overflowed = drops > 0};
}

uint64_t FlowReceiver::dropsAt(uint32_t counter) const {
  const int64_t drops = static_cast<int64_t>(drops_) + static_cast<int32_t>(counter - dropCounter_);
  return static_cast<uint64_t>(std::max<int64_t>(drops, 0));
}

void FlowReceiver::run() {
  while (!thread_.stopping()) {
    if (read()) continue;
    const nanoseconds now = monotonicNow();
    if (now < awakeUntil_) {
      meter_.spinUntil(now + kSpinBetweenReads);
    } else if (now - lastRead_ < kIdleAfter) {
      thread_.sleep(kNap);
    } else {
      thread_.sleep(1s, socket_.descriptor(), POLLIN);
    }
  }
  const nanoseconds end = monotonicNow() + kLongestLastRead;
  for (bool more = true; more && monotonicNow() < end;) more = read();
  socket_.trySet(SOL_UDP, UDP_GRO, 0);

  const std::lock_guard lock(mutex_);
  drops_ = dropsAt(socket_.drops());
  ended_ = true;
}

bool FlowReceiver::read() {
  const nanoseconds began = monotonicNow();
  const size_t asked = batch_;
  const int count = recvmmsg(socket_.descriptor(), messages_.data(), asked, MSG_TRUNC, nullptr);
  if (count < 0) {
    // An ICMP error about a handshake is reported once, ahead of whatever is queued.
    if (errno != EAGAIN) return errno == ECONNREFUSED;
    meter_.noteSpin(monotonicNow() - began);
    return false;
  }

  lastRead_ = began;
  {
    const std::lock_guard lock(mutex_);
    const bool wasCounting = tally_.counts().packets > 0;
    if (began - reviewed_ >= kReviewInterval) review(began);
    size_t bytes = 0;
    for (mmsghdr& message : std::span(messages_).first(count)) {
      const Delivery delivery = describe(message);
      const size_t datagrams = tally_.add(delivery);
      sawBatches_ |= datagrams > 1;
      bytes += delivery.length;
      followLoad(delivery, datagrams);
      message.msg_hdr.msg_controllen = sizeof(Control);
    }
    if (offloading_) batch_ = bytes > count * kOffloadRoomBytes / 4 ? kOffloadBatch : kBatch;
    if (!wasCounting) meter_.restart();
  }
  if (fast_ && mayOffload_) startOffload();
  return static_cast<size_t>(count) == asked;
}

Delivery FlowReceiver::describe(mmsghdr& message) const {
  msghdr& header = message.msg_hdr;
  Delivery delivery{.bytes = static_cast<const uint8_t*>(header.msg_iov->iov_base),
                    .length = message.msg_len,
                    .arrivalNs = lastRead_.count()};
  for (cmsghdr* note = CMSG_FIRSTHDR(&header); note; note = CMSG_NXTHDR(&header, note)) {
    if (note->cmsg_level == SOL_UDP && note->cmsg_type == UDP_GRO) {
      delivery.segmentBytes = static_cast<size_t>(valueOf<int>(note));
      delivery.length = std::min(delivery.length, header.msg_iov->iov_len);
    } else if (note->cmsg_level == SOL_SOCKET && note->cmsg_type == SCM_TIMESTAMPNS) {
      const auto time = valueOf<timespec>(note);
      delivery.arrivalNs = time.tv_sec * 1'000'000'000 + time.tv_nsec - wallMinusMonotonic_.count();
    } else if (note->cmsg_level == SOL_SOCKET && note->cmsg_type == SO_RXQ_OVFL) {
      delivery.dropsBefore = dropsAt(valueOf<uint32_t>(note));
    }
  }
  return delivery;
}

// By the stamps, so that a backlog after a stall is not taken for a high rate.
void FlowReceiver::followLoad(const Delivery& delivery, size_t datagrams) {
  if (std::abs(delivery.arrivalNs - loadSinceNs_) > kLoadWindowNs) {
    loadSinceNs_ = delivery.arrivalNs;
    loadPackets_ = loadBytes_ = 0;
  }
  loadPackets_ += datagrams;
  loadBytes_ += delivery.length;
  if (loadPackets_ >= kLoadPackets || loadBytes_ >= kLoadBytes)
    awakeUntil_ = lastRead_ + kStayAwake;
  fast_ |= loadPackets_ >= kOffloadPackets;
}

void FlowReceiver::review(nanoseconds now) {
  reviewed_ = now;
  if (tally_.counts().packets > 0) use_ = meter_.read();
  const uint32_t counter = socket_.drops();
  drops_ = dropsAt(counter);
  dropCounter_ = counter;
  // Stamps are on the wall clock. If it steps, only the packets around the step are misplaced.
  const ClockGap gap = measureClockGap();
  if (std::chrono::abs(gap.difference - wallMinusMonotonic_) > gap.uncertainty + 50us) {
    wallMinusMonotonic_ = gap.difference;
  }
}

void FlowReceiver::startOffload() {
  mayOffload_ = false;
  offloading_ = socket_.trySet(SOL_UDP, UDP_GRO, 1);
  if (offloading_) layOut(kOffloadRoomBytes);
}

// Without GRO only the heads are copied; MSG_TRUNC still gives each datagram's length.
void FlowReceiver::layOut(size_t roomBytes) {
  room_ = std::make_unique_for_overwrite<uint8_t[]>(kBatch * roomBytes);
  for (size_t i = 0; i < kBatch; ++i) {
    vectors_[i] = {room_.get() + i * roomBytes, roomBytes};
    msghdr& header = messages_[i].msg_hdr;
    header.msg_iov = &vectors_[i];
    header.msg_iovlen = 1;
    header.msg_control = &controls_[i];
    header.msg_controllen = sizeof(Control);
  }
}

}  // namespace pathgauge::bulk
