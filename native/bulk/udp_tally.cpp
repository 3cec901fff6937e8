#include "udp_tally.h"

#include <cstdlib>
#include <utility>

namespace pathgauge::bulk {
namespace {

// Beyond these, a field is not a time or a sequence number of this test.
constexpr int64_t kLatestTimeNs = int64_t{1} << 62;
constexpr int64_t kLongestJump = int64_t{1} << 33;

}  // namespace

Tally::Tally(Shape shape) : shape_(std::move(shape)), intervals_(shape_.interval) {
  shape_.layout.check(shape_.payloadBytes);
}

size_t Tally::add(const Delivery& delivery) {
  const size_t step = delivery.segmentBytes > 0 ? delivery.segmentBytes : delivery.length;
  const bool batch = step < delivery.length;
  const uint64_t before = counts_.packets;
  std::optional<int64_t> delay;
  size_t datagrams = 0;
  do {
    const size_t at = datagrams++ * step;
    const auto own = addPacket(delivery.bytes + at, std::min(step, delivery.length - at), delivery);
    // A batch bears the stamp of its first packet.
    if (!delay) delay = own;
  } while (datagrams * step < delivery.length);
  if (!delay) return datagrams;

  const int64_t arrival = delivery.arrivalNs;
  if (before == 0) {
    counts_.firstPackets = counts_.packets;
    counts_.firstArrivalNs = counts_.lastArrivalNs = arrival;
  }
  // Packets that two cores took in can be queued against the order of their stamps.
  counts_.firstArrivalNs = std::min(counts_.firstArrivalNs, arrival);
  counts_.lastArrivalNs = std::max(counts_.lastArrivalNs, arrival);

  delays_.add(*delay);
  if (const auto previous = std::exchange(previousDelayNs_, delay)) {
    const double jitter = counts_.jitterNs.value_or(0);
    counts_.jitterNs = jitter + (static_cast<double>(std::abs(*delay - *previous)) - jitter) / 16;
  }

  if (batch) {
    counts_.offloaded += counts_.packets - before;
    previousSingleNs_.reset();
  } else if (const auto previous = std::exchange(previousSingleNs_, arrival)) {
    interArrival_.add(std::clamp<int64_t>(arrival - *previous, 0, FineHistogram::kReach - 1));
  }
  return datagrams;
}

std::optional<int64_t> Tally::addPacket(const uint8_t* packet, size_t length,
                                        const Delivery& delivery) {
  const auto stray = [this] {
    ++counts_.strays;
    return std::nullopt;
  };
  const Layout& layout = shape_.layout;
  if (length != shape_.payloadBytes || !layout.isTagged(packet)) return stray();

  const uint64_t next = shape_.warmUp + counts_.expected;
  const int64_t number = layout.readIndex(packet, next);
  if (number < 0 || number - static_cast<int64_t>(next) > kLongestJump) return stray();
  if (static_cast<uint64_t>(number) < shape_.warmUp) {
    ++counts_.warmUpPackets;
    if (counts_.packets == 0) counts_.warmUpDrops = delivery.dropsBefore;
    return std::nullopt;
  }

  const uint64_t index = static_cast<uint64_t>(number) - shape_.warmUp;
  const int64_t sent = layout.readTimeNs(packet);
  if (index >= shape_.count || sent < 0 || sent > kLatestTimeNs) return stray();
  const int64_t transit = delivery.arrivalNs - sent;
  if (counts_.packets == 0) {
    firstSentNs_ = sent;
    firstTransitNs_ = transit;
    // Of the drops so far, no more than `index` can have hit packets that count.
    if (delivery.dropsBefore > index) {
      counts_.warmUpDrops = std::max(counts_.warmUpDrops, delivery.dropsBefore - index);
    }
  }
  const int64_t delay = transit - firstTransitNs_;
  if (std::abs(delay) >= FineHistogram::kReach) return stray();
  if (!isNew(index)) return std::nullopt;

  ++counts_.packets;
  intervals_.add(layout.splitTime ? sent - firstSentNs_ : sent, 1);
  return delay;
}

bool Tally::isNew(uint64_t index) {
  uint64_t& word = seen_[index % kWindow / 64];
  const uint64_t bit = uint64_t{1} << index % 64;
  if (index >= counts_.expected) {
    forget(counts_.expected, index);
    counts_.expected = index + 1;
  } else if (counts_.expected - index > kWindow) {
    ++counts_.tooLate;
    return false;
  } else if (word & bit) {
    ++counts_.duplicates;
    return false;
  } else {
    ++counts_.reordered;
  }
  word |= bit;
  return true;
}

// Clears the marks that packets a window earlier left in the places of the missing ones.
void Tally::forget(uint64_t from, uint64_t to) {
  if (to - from > kWindow) from = to - kWindow;
  while (from < to) {
    const uint64_t bits = std::min(to - from, 64 - from % 64);
    seen_[from % kWindow / 64] &= ~(UINT64_MAX >> (64 - bits) << from % 64);
    from += bits;
  }
}

}  // namespace pathgauge::bulk
