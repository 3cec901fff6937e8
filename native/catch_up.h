#pragma once

#include <algorithm>
#include <chrono>

namespace pathgauge {

// Holds a late sender to twice its schedule's pace: a long burst would queue behind itself on the
// path, and that delay would be the tool's own. A short one is allowed, or a thread that shares its
// core, and so waits out a time slice every few packets, would never catch up.
class CatchUp {
 public:
  std::chrono::nanoseconds notBefore() const { return notBefore_; }

  // `gap` is what the schedule puts between this packet and the next.
  void noteSend(std::chrono::nanoseconds time, std::chrono::nanoseconds gap) {
    // A pause between groups must not count as credit within them.
    const auto counted = std::min(gap, kMostCredit);
    usualGap_ = usualGap_.count() == 0 ? counted : usualGap_ + (counted - usualGap_) / 16;
    const auto credit = std::min(kBurstPackets * usualGap_ / 2, kMostCredit);
    notBefore_ = std::max(notBefore_, time - credit) + gap / 2;
  }

 private:
  static constexpr int kBurstPackets = 16;
  static constexpr std::chrono::nanoseconds kMostCredit = std::chrono::milliseconds(8);
  std::chrono::nanoseconds usualGap_{};
  std::chrono::nanoseconds notBefore_{};
};

}  // namespace pathgauge
