#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "fine_histogram.h"
#include "interval_counts.h"
#include "udp_layout.h"

namespace pathgauge::bulk {

// One datagram, or a GRO batch of them, as the socket gave it.
struct Delivery {
  // At least the head of each datagram, `segmentBytes` apart.
  const uint8_t* bytes = nullptr;
  size_t length = 0;
  // 0 for a single datagram.
  size_t segmentBytes = 0;
  int64_t arrivalNs = 0;
  // How many the socket had dropped when this one came, since the test began.
  uint64_t dropsBefore = 0;
};

// src/engine/udp-flow-counts.ts describes these.
struct ArrivalCounts {
  uint64_t packets = 0;
  uint64_t expected = 0;
  uint64_t duplicates = 0;
  uint64_t reordered = 0;
  uint64_t tooLate = 0;
  uint64_t warmUpPackets = 0;
  uint64_t warmUpDrops = 0;
  uint64_t strays = 0;
  uint64_t offloaded = 0;
  uint64_t firstPackets = 0;
  int64_t firstArrivalNs = 0;
  int64_t lastArrivalNs = 0;
  std::optional<double> jitterNs;
};

// A receiver's accounts, in constant memory. It reads no clock and no socket.
class Tally {
 public:
  // How far behind the newest packet a copy can be told from a late original.
  static constexpr uint64_t kWindow = uint64_t{1} << 22;

  explicit Tally(Shape shape);

  // Returns the number of datagrams in it, strays included.
  size_t add(const Delivery& delivery);

  const ArrivalCounts& counts() const { return counts_; }
  const IntervalCounts& intervals() const { return intervals_; }
  const FineHistogram& interArrival() const { return interArrival_; }
  // Less the first packet's delay.
  const FineHistogram& delays() const { return delays_; }

 private:
  // Returns the delay of a packet that counts, less the first one's.
  std::optional<int64_t> addPacket(const uint8_t* packet, size_t length, const Delivery& delivery);
  bool isNew(uint64_t index);
  void forget(uint64_t from, uint64_t to);

  Shape shape_;
  ArrivalCounts counts_;
  IntervalCounts intervals_;
  FineHistogram interArrival_;
  FineHistogram delays_;
  std::vector<uint64_t> seen_ = std::vector<uint64_t>(kWindow / 64);
  int64_t firstSentNs_ = 0;
  int64_t firstTransitNs_ = 0;
  std::optional<int64_t> previousDelayNs_;
  std::optional<int64_t> previousSingleNs_;
};

}  // namespace pathgauge::bulk
