#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <vector>

namespace pathgauge::bulk {

// Counts by time in bounded memory: when the intervals run out, neighbours merge.
class IntervalCounts {
 public:
  static constexpr int64_t kMost = 4096;

  explicit IntervalCounts(std::chrono::nanoseconds width) : widthNs_(width.count()) {}

  int64_t widthNs() const { return widthNs_; }
  const std::vector<uint64_t>& counts() const { return counts_; }

  // A time before the start counts in the first interval.
  void add(int64_t timeNs, uint64_t count) {
    timeNs = std::max<int64_t>(timeNs, 0);
    while (timeNs / widthNs_ >= kMost) merge();
    const auto at = static_cast<size_t>(timeNs / widthNs_);
    if (at >= counts_.size()) counts_.resize(at + 1);
    counts_[at] += count;
  }

 private:
  void merge() {
    std::vector<uint64_t> merged((counts_.size() + 1) / 2);
    for (size_t i = 0; i < counts_.size(); ++i) merged[i / 2] += counts_[i];
    counts_.swap(merged);
    widthNs_ *= 2;
  }

  int64_t widthNs_;
  std::vector<uint64_t> counts_;
};

}  // namespace pathgauge::bulk
