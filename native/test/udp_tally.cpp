#include "bulk/udp_tally.h"

#include <cassert>
#include <cmath>
#include <numeric>
#include <random>
#include <set>

using namespace pathgauge::bulk;

namespace {

constexpr int64_t kMs = 1'000'000;
constexpr int64_t kHour = 3'600'000 * kMs;

// Packets are written here by hand: a 32-bit sequence number, then 64 bits of time.
struct Path {
  explicit Path(uint64_t warmUp = 0, uint64_t first = 0) : tally(shapeOf(warmUp, first)) {}

  static Shape shapeOf(uint64_t warmUp, uint64_t first) {
    Shape shape;
    shape.layout.wideSequence = false;
    shape.layout.firstSequence = first;
    shape.layout.timeAt = 4;
    shape.payloadBytes = 12;
    shape.warmUp = warmUp;
    return shape;
  }

  static void append(std::vector<uint8_t>& bytes, uint64_t sequence, int64_t sent) {
    for (int shift = 24; shift >= 0; shift -= 8) bytes.push_back(sequence >> shift & 0xff);
    for (int shift = 56; shift >= 0; shift -= 8) bytes.push_back(sent >> shift & 0xff);
  }

  void arrive(uint64_t sequence, int64_t sent = 0, int64_t arrival = 0, uint64_t drops = 0) {
    std::vector<uint8_t> bytes;
    append(bytes, sequence, sent);
    tally.add({bytes.data(), bytes.size(), 0, arrival, drops});
  }

  const ArrivalCounts* operator->() const { return &tally.counts(); }
  Tally tally;
};

void reorderingIsNotLossAndACopyCancelsNone() {
  Path swapped, copied;
  for (const int sequence : {0, 1, 3, 2, 4}) swapped.arrive(sequence);
  assert(swapped->packets == 5 && swapped->reordered == 1 && swapped->duplicates == 0);
  for (const int sequence : {0, 1, 3, 3, 4}) copied.arrive(sequence);
  assert(copied->packets == 4 && copied->duplicates == 1 && copied->reordered == 0);
}

void fewPacketsGiveNoFigures() {
  Path path;
  assert(path->packets == 0 && path.tally.delays().bins().empty());
  path.arrive(0);
  assert(path->packets == 1 && !path->jitterNs && path.tally.interArrival().samples() == 0);
}

void aPacketCountsWhereItWasSent() {
  Path path;
  path.arrive(0, 999 * kMs, 1200 * kMs);
  path.arrive(1, 1000 * kMs, 1201 * kMs);
  assert((path.tally.intervals().counts() == std::vector<uint64_t>{1, 1}));
}

void theWarmUpIsLeftOut() {
  Path path(100);
  for (int i = 0; i < 10; ++i) path.arrive(i);
  for (int i = 110; i < 200; ++i) path.arrive(i, 0, 0, 100);
  assert(path->packets == 90 && path->expected == 100);
  assert(path->warmUpPackets == 10 && path->warmUpDrops == 90);
}

void numbersRunPastThirtyTwoBits() {
  Path path(0, UINT32_MAX - 4);
  for (uint64_t i = 0; i < 10; ++i) path.arrive(UINT32_MAX - 4 + i);
  assert(path->packets == 10 && path->expected == 10 && path->reordered == 0);

  Path far;
  for (uint64_t i = 0; i <= 9; ++i) far.arrive(i << 30);
  assert(far->packets == 10 && far->expected == (uint64_t{9} << 30) + 1 && far->reordered == 0);
}

void theWindowForgetsOnlyWhatLeftIt() {
  Path path;
  for (const uint64_t sequence : {uint64_t{5}, uint64_t{7}, Tally::kWindow + 6}) {
    path.arrive(sequence);
  }
  for (const uint64_t sequence : {Tally::kWindow + 5, uint64_t{7}, uint64_t{6}}) {
    path.arrive(sequence);
  }
  assert(path->packets == 4 && path->reordered == 1);
  assert(path->duplicates == 1 && path->tooLate == 1);
}

void anHourBetweenTheClocksCancels() {
  for (const int64_t offset : {kHour, -kHour}) {
    Path path;
    for (int i = 0; i < 50; ++i) path.arrive(i, i * kMs, offset + (i + 5) * kMs);
    assert(path.tally.delays().min() == 0 && path.tally.delays().max() == 0);
    assert(path->jitterNs == 0.0 && path.tally.interArrival().mean() == kMs);
  }
}

// With |D| constant, the recurrence of RFC 3550 §6.4.1 has a closed form.
void jitterFollowsRfc3550() {
  Path path;
  for (int i = 0; i <= 20; ++i) path.arrive(i, i * kMs, i * kMs + i % 2 * 1600);
  assert(std::abs(*path->jitterNs - 1600 * (1 - std::pow(15.0 / 16, 20))) < 1e-6);
}

void aBatchIsCountedWholeAndTimedOnce() {
  Path path;
  std::vector<uint8_t> bytes;
  for (int i = 0; i < 5; ++i) Path::append(bytes, i, 0);
  bytes.push_back(0);
  assert(path.tally.add({bytes.data(), bytes.size(), 12, kMs, 0}) == 6);
  assert(path->packets == 5 && path->offloaded == 5 && path->firstPackets == 5);
  assert(path->strays == 1 && path.tally.delays().samples() == 1);
  assert(path.tally.interArrival().samples() == 0);
}

void impossibleFieldsAreStrays() {
  Path path(0, 1);
  path.arrive(1);
  path.arrive(0);
  path.arrive(2, -1);
  path.arrive(2, 1000 * kHour);
  path.tally.add({});
  assert(path->packets == 1 && path->strays == 4 && path->expected == 1);
}

void agreesWithAPlainModel(uint64_t seed) {
  std::mt19937_64 random(seed);
  const uint64_t first = UINT32_MAX - random() % 1000;
  Path path(0, first);
  std::set<uint64_t> seen;
  uint64_t duplicates = 0, reordered = 0, front = 0;
  for (int i = 0; i < 2000; ++i) {
    front += random() % 50 == 0 ? random() % (2 * Tally::kWindow) : random() % 3;
    const uint64_t index = front - std::min(front, random() % 4 == 0 ? random() % 200 : 0);
    const auto sent = static_cast<int64_t>(index * 100'000);
    path.arrive(first + index, sent, sent + kMs);
    const bool behind = !seen.empty() && index < *seen.rbegin();
    const bool fresh = seen.insert(index).second;
    duplicates += !fresh;
    reordered += fresh && behind;
  }
  assert(path->packets == seen.size() && path->expected == *seen.rbegin() + 1);
  assert(path->duplicates == duplicates && path->reordered == reordered);
  const auto& intervals = path.tally.intervals().counts();
  assert(intervals.size() <= IntervalCounts::kMost);
  assert(std::accumulate(intervals.begin(), intervals.end(), uint64_t{0}) == seen.size());
}

void everySampleLiesInItsNarrowBin(uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<int64_t> values{FineHistogram::kReach - 1, 1 - FineHistogram::kReach, 0, -1};
  for (int i = 0; i < 2000; ++i) {
    const auto size = static_cast<int64_t>(random() >> (20 + random() % 44));
    values.push_back(i % 2 == 0 ? size : -size);
  }
  FineHistogram histogram;
  for (const int64_t value : values) histogram.add(value);
  std::ranges::sort(values);
  auto value = values.begin();
  for (const auto& [from, to, count] : histogram.bins()) {
    for (uint64_t i = 0; i < count; ++i, ++value) {
      assert(from <= *value && *value <= to && to - from <= std::abs(*value) / 256);
    }
  }
  assert(value == values.end());
}

}  // namespace

int main() {
  reorderingIsNotLossAndACopyCancelsNone();
  fewPacketsGiveNoFigures();
  aPacketCountsWhereItWasSent();
  theWarmUpIsLeftOut();
  numbersRunPastThirtyTwoBits();
  theWindowForgetsOnlyWhatLeftIt();
  anHourBetweenTheClocksCancels();
  jitterFollowsRfc3550();
  aBatchIsCountedWholeAndTimedOnce();
  impossibleFieldsAreStrays();
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    agreesWithAPlainModel(seed);
    everySampleLiesInItsNarrowBin(seed);
  }
}
