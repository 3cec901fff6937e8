#pragma once

#include <netinet/udp.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <vector>

#include "udp_layout.h"

namespace pathgauge::bulk {

// The packets of one send call, side by side, as GSO wants them.
class SendBatch {
 public:
  explicit SendBatch(const Shape& shape)
      : layout_(shape.layout),
        payloadBytes_(shape.payloadBytes),
        capacity_(std::clamp<size_t>(kMostBytes / payloadBytes_, 1, 4 * kMostSegments)),
        bytes_(capacity_ * payloadBytes_) {
    // Noise, so that a link which compresses gains little.
    uint64_t state = 1;
    for (uint8_t& byte : bytes_) {
      state = state * 6364136223846793005 + 1442695040888963407;
      byte = static_cast<uint8_t>(state >> 56);
    }
    for (size_t i = 0; i < capacity_; ++i) {
      std::fill_n(packet(i), std::min(payloadBytes_, Layout::kHeadBytes), 0);
      std::ranges::copy(layout_.tag, packet(i) + layout_.tagAt);
    }
  }

  // How many packets one GSO message can hold.
  size_t mostSegments() const { return std::min(kMostSegments, kLongestMessage / payloadBytes_); }
  size_t segments() const { return segments_; }
  void setSegments(size_t segments) { segments_ = segments; }

  // Returns how many of the `wanted` packets it took.
  size_t fill(uint64_t firstIndex, uint64_t wanted, std::chrono::nanoseconds time) {
    const size_t most = std::min(capacity_ / segments_, messages_.size()) * segments_;
    const size_t packets = std::min<uint64_t>(wanted, most);
    for (size_t i = 0; i < packets; ++i) layout_.write(packet(i), firstIndex + i, time);
    used_ = 0;
    for (size_t first = 0; first < packets; first += segments_, ++used_) {
      vectors_[used_] = {packet(first), std::min(segments_, packets - first) * payloadBytes_};
      messages_[used_].msg_hdr.msg_iov = &vectors_[used_];
      messages_[used_].msg_hdr.msg_iovlen = 1;
    }
    return packets;
  }

  // Returns the number of messages that went, or -1 with errno.
  int send(int socket) {
    if (used_ > 1) return sendmmsg(socket, messages_.data(), used_, 0);
    return ::send(socket, vectors_[0].iov_base, vectors_[0].iov_len, 0) < 0 ? -1 : 1;
  }

 private:
  static constexpr size_t kMostBytes = 256 << 10;
  // UDP_MAX_SEGMENTS of the oldest kernels with GSO.
  static constexpr size_t kMostSegments = 64;
  // With headers it stays under a device's usual gso_max_size, past which the kernel splits it.
  static constexpr size_t kLongestMessage = 65'400;

  uint8_t* packet(size_t index) { return bytes_.data() + index * payloadBytes_; }

  Layout layout_;
  size_t payloadBytes_;
  size_t capacity_;
  std::vector<uint8_t> bytes_;
  size_t segments_ = 1;
  unsigned used_ = 0;
  std::array<iovec, 64> vectors_{};
  std::array<mmsghdr, 64> messages_{};
};

}  // namespace pathgauge::bulk
