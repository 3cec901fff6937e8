#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

namespace pathgauge::bulk {

// Signed whole numbers, in bins that are at most 1/256 as wide as their distance from zero.
class FineHistogram {
 public:
  // No sample may be this far from zero. In nanoseconds it is nearly five hours.
  static constexpr int64_t kReach = int64_t{1} << 44;

  struct Bin {
    int64_t from;
    int64_t to;
    uint64_t count;
  };

  uint64_t samples() const { return samples_; }
  int64_t min() const { return min_; }
  int64_t max() const { return max_; }
  double mean() const { return sum_ / static_cast<double>(samples_); }

  void add(int64_t value) {
    ++counts_[binOf(value)];
    ++samples_;
    sum_ += static_cast<double>(value);
    min_ = std::min(min_, value);
    max_ = std::max(max_, value);
  }

  // Those with samples, in rising order, cut to the least and the greatest sample.
  std::vector<Bin> bins() const {
    std::vector<Bin> bins;
    if (samples_ == 0) return bins;
    for (int64_t bin = binOf(min_); bin <= binOf(max_); ++bin) {
      if (counts_[bin] == 0) continue;
      bins.push_back(
          {std::max(startOf(bin), min_), std::min(startOf(bin + 1) - 1, max_), counts_[bin]});
    }
    return bins;
  }

 private:
  static constexpr int kBits = 8;
  static constexpr int64_t kSide = (std::bit_width(uint64_t{kReach}) - kBits) << kBits;

  // A value is its leading nine bits and a shift. Negative values mirror the others.
  static int64_t binOf(int64_t value) {
    if (value < 0) return 2 * kSide - 1 - binOf(~value);
    const int width = static_cast<int>(std::bit_width(static_cast<uint64_t>(value)));
    const int shift = std::max(width - kBits - 1, 0);
    return kSide + (int64_t{shift} << kBits) + (value >> shift);
  }

  static int64_t startOf(int64_t bin) {
    if (bin < kSide) return -startOf(2 * kSide - bin);
    const int64_t shift = std::max<int64_t>(((bin - kSide) >> kBits) - 1, 0);
    return (bin - kSide - (shift << kBits)) << shift;
  }

  std::vector<uint64_t> counts_ = std::vector<uint64_t>(2 * kSide);
  uint64_t samples_ = 0;
  double sum_ = 0;
  int64_t min_ = INT64_MAX;
  int64_t max_ = INT64_MIN;
};

}  // namespace pathgauge::bulk
