#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <optional>

#include "flow_thread.h"
#include "udp_socket.h"
#include "udp_tally.h"

namespace pathgauge::bulk {

struct ReceiverCounts {
  ArrivalCounts arrivals;
  IntervalCounts intervals;
  ThreadUse thread;
  // Unknown under GRO, where the kernel counts a dropped batch as one.
  std::optional<uint64_t> drops;
  bool overflowed = false;
};

// Counts one test on a thread of its own, which starts at once.
class FlowReceiver {
 public:
  FlowReceiver(FlowSocket& socket, const Shape& shape);

  void stop() { thread_.stop(); }
  ReceiverCounts counts() const;

  template <typename Use>
  auto withTally(Use use) const {
    const std::lock_guard lock(mutex_);
    return use(tally_);
  }

 private:
  using nanoseconds = std::chrono::nanoseconds;
  static constexpr size_t kBatch = 64;

  struct alignas(cmsghdr) Control {
    uint8_t bytes[128];
  };

  void run();
  // Returns whether the socket may hold more.
  bool read();
  Delivery describe(mmsghdr& message) const;
  void followLoad(const Delivery& delivery, size_t datagrams);
  void review(nanoseconds now);
  void startOffload();
  void layOut(size_t roomBytes);
  uint64_t dropsAt(uint32_t counter) const;

  FlowSocket& socket_;
  bool mayOffload_;
  bool offloading_ = false;
  size_t batch_ = kBatch;
  std::unique_ptr<uint8_t[]> room_;
  std::array<iovec, kBatch> vectors_{};
  std::array<Control, kBatch> controls_{};
  std::array<mmsghdr, kBatch> messages_{};

  nanoseconds wallMinusMonotonic_;
  nanoseconds reviewed_{};
  nanoseconds lastRead_{};
  nanoseconds awakeUntil_{};
  int64_t loadSinceNs_ = 0;
  size_t loadPackets_ = 0;
  size_t loadBytes_ = 0;
  bool fast_ = false;
  WorkMeter meter_;

  mutable std::mutex mutex_;
  Tally tally_;
  ThreadUse use_;
  bool sawBatches_ = false;
  // The kernel's counter has 32 bits, so it is followed from one review to the next.
  uint32_t dropCounter_;
  uint64_t drops_ = 0;
  bool ended_ = false;
  FlowThread thread_;
};

}  // namespace pathgauge::bulk
