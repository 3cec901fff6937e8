#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace pathgauge::bulk {

// A schedule of bursts at even gaps. It holds a late sender to twice its pace, as CatchUp does,
// but for gaps that may be a fraction of a nanosecond. Times are nanoseconds from the first burst.
class Pacer {
 public:
  // A longer backlog is given up, or a long stall would be followed by a long flood.
  static constexpr double kLongestBacklogNs = 100e6;

  Pacer(double gapNs, uint64_t burst) : gapNs_(gapNs), burst_(burst) {}

  double gapNs() const { return gapNs_; }
  uint64_t burst() const { return burst_; }
  double slippedNs() const { return slippedNs_; }
  // When the next burst is scheduled, and when it may go.
  double scheduledNs() const { return originNs_ + static_cast<double>(bursts_) * gapNs_; }
  double dueNs() const { return std::max(scheduledNs(), notBeforeNs_); }

  // The packets that may go now, which is no earlier than `dueNs`.
  uint64_t release(double nowNs) {
    const double excess = std::max(nowNs - scheduledNs() - kLongestBacklogNs, 0.0);
    originNs_ += excess;
    slippedNs_ += excess;

    const double half = gapNs_ / 2;
    const double extraBursts = std::floor(kCatchUpPackets / static_cast<double>(burst_)) - 1;
    const double credit = std::max(extraBursts * half, kLeastCreditNs);
    const double creditUsed = std::min(nowNs - notBeforeNs_, credit);
    const double more = std::min((nowNs - scheduledNs()) / gapNs_, creditUsed / half);
    const uint64_t bursts = 1 + static_cast<uint64_t>(std::max(more, 0.0));
    bursts_ += bursts;
    notBeforeNs_ = nowNs - creditUsed + static_cast<double>(bursts) * half;
    return bursts * burst_;
  }

  // Keeps the rate, with bursts of another size.
  void reshape(uint64_t burst) {
    originNs_ = scheduledNs();
    bursts_ = 0;
    gapNs_ = gapNs_ * static_cast<double>(burst) / static_cast<double>(burst_);
    burst_ = burst;
  }

 private:
  static constexpr double kCatchUpPackets = 16;
  // At short gaps, sixteen packets would be too few to fill one system call.
  static constexpr double kLeastCreditNs = 50e3;

  double gapNs_;
  uint64_t burst_;
  uint64_t bursts_ = 0;
  double originNs_ = 0;
  double notBeforeNs_ = 0;
  double slippedNs_ = 0;
};

}  // namespace pathgauge::bulk
