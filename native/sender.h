#pragma once

#include <chrono>
#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "catch_up.h"
#include "seal.h"
#include "stamped_socket.h"
#include "wire.h"

namespace pathgauge {

struct SendPlan {
  // Sent as it is, but for a 32-bit sequence number and a time at these offsets.
  std::vector<uint8_t> packet;
  size_t sequenceAt = 0;
  size_t stampAt = 0;
  // On the monotonic clock, so that a step of the wall clock neither bunches nor halts packets.
  std::chrono::nanoseconds start{};
  // A packet later than this is skipped.
  std::chrono::nanoseconds lateLimit{};
  // How long a packet may wait in the host's queues for its stamp.
  std::chrono::nanoseconds stampWait{};
  bool precise = false;
  TimeFormat stampFormat = TimeFormat::kNtp;
  std::chrono::seconds ptpOffset{};
  std::optional<SealPlan> seal{};
  // On the monotonic clock. A packet that cannot be sent before it is skipped.
  std::chrono::nanoseconds deadline = std::chrono::nanoseconds::max();
  // See Task::Due. A precise sender has none.
  std::chrono::nanoseconds slack{};
};

struct SentPacket {
  // The wall time in the packet, read just before the send call.
  std::chrono::nanoseconds called{};
  // Its source is kNone for a packet that was skipped or refused.
  Stamp stamp;
};

// Sends packets on a schedule, and finds the kernel's stamp for each.
class Sender {
 public:
  Sender(StampedSocket& socket, SendPlan plan);

  bool precise() const { return plan_.precise; }
  std::chrono::nanoseconds slack() const {
    return plan_.precise ? std::chrono::nanoseconds{} : plan_.slack;
  }
  // The errno of the last send that failed, or 0.
  int lastError() const { return lastError_; }

  // Appends send times, in nanoseconds after the start.
  void schedule(std::span<const double> offsetsNs);
  void replacePacket(std::vector<uint8_t> packet);
  void cancel() { schedule_.clear(); }

  std::optional<std::chrono::nanoseconds> due() const;
  // Spins until the packet is due.
  void sendNext(std::chrono::nanoseconds now);
  void collectStamps();

  // Hands over the packets in sequence, up to the first whose stamp may still come, or all.
  std::vector<SentPacket> take(bool all);

 private:
  // A packet that was still in the host's queues when the stamp numbers began again.
  struct Straggler {
    uint32_t number;
    uint64_t sequence;
    std::chrono::nanoseconds called;
    StampSource seen;
  };

  SentPacket transmit(uint64_t sequence, std::chrono::nanoseconds time);
  void sealAfresh();
  void renumber();
  std::optional<uint64_t> ownerOf(uint32_t number, Stamp stamp);

  StampedSocket& socket_;
  SendPlan plan_;
  std::optional<Seal> seal_;
  // With a seal, what is sent. The plan keeps the plaintext.
  std::vector<uint8_t> sealed_;
  std::deque<std::chrono::nanoseconds> schedule_;
  CatchUp catchUp_;
  std::deque<SentPacket> sent_;
  uint64_t firstSequence_ = 0;
  // The sequence number behind each of the kernel's stamp numbers, from firstNumber_ on.
  std::deque<uint64_t> numbered_;
  uint32_t firstNumber_ = 0;
  std::deque<Straggler> stragglers_;
  size_t sentSinceCollect_ = 0;
  int lastError_ = 0;
};

}  // namespace pathgauge
