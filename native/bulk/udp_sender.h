#pragma once

#include <mutex>
#include <optional>

#include "../spin_lead.h"
#include "flow_thread.h"
#include "interval_counts.h"
#include "udp_batch.h"
#include "udp_pacer.h"
#include "udp_socket.h"

namespace pathgauge::bulk {

// src/engine/udp-flow.ts describes these, and udp-flow-counts.ts the counts.
struct FlowPlan {
  Shape shape;
  double gapNs = 0;
  uint64_t burst = 1;
  std::optional<std::chrono::nanoseconds> duration;
  std::chrono::nanoseconds deadline = std::chrono::nanoseconds::max();
};

enum class Ending : uint8_t { kNone, kCount, kDuration, kDeadline, kStopped, kError };

struct SenderCounts {
  explicit SenderCounts(std::chrono::nanoseconds interval) : intervals(interval) {}

  Ending ended = Ending::kNone;
  uint64_t packets = 0;
  uint64_t dropped = 0;
  uint64_t batched = 0;
  uint64_t offloaded = 0;
  uint64_t late = 0;
  bool offloadRefused = false;
  double maxLatenessNs = 0;
  double slippedNs = 0;
  std::chrono::nanoseconds span{};
  std::chrono::nanoseconds blocked{};
  int error = 0;
  IntervalCounts intervals;
  ThreadUse thread;
};

// Sends one test from a thread of its own, which starts at once.
class FlowSender {
 public:
  FlowSender(FlowSocket& socket, FlowPlan plan);

  void stop() { thread_.stop(); }
  SenderCounts counts() const;

 private:
  using nanoseconds = std::chrono::nanoseconds;

  // What became of the first packets of a send call. The rest are still to be sent.
  struct Outcome {
    size_t used = 0;
    size_t dropped = 0;
  };

  void run();
  Ending sendAll();
  bool awaitRelease();
  bool awaitRoom(uint64_t& wanted);
  Outcome interpret(int messages, int error, size_t packets);
  void account(Outcome outcome, nanoseconds time);
  void review(nanoseconds now);
  void startOffload();
  void giveUpOffload();
  void noteError(int error);
  bool isCounting() const { return next_ >= plan_.shape.warmUp; }

  FlowSocket& socket_;
  FlowPlan plan_;
  SendBatch batch_;
  std::optional<Pacer> pacer_;
  SpinLead lead_;
  WorkMeter meter_;

  nanoseconds start_{};
  // When the first packet after the warm-up went.
  std::optional<nanoseconds> origin_;
  nanoseconds timeUp_ = nanoseconds::max();
  uint64_t next_ = 0;
  // Packets that the pacer has let go and that are not yet sent.
  uint64_t released_ = 0;
  double latenessNs_ = 0;
  double slippedBeforeNs_ = 0;
  // Packets that are sure to fit the send buffer.
  uint64_t room_ = 0;
  int failuresInARow_ = 0;

  bool mayOffload_ = false;
  nanoseconds reviewed_{};
  uint64_t nextAtReview_ = 0;
  nanoseconds workAtReview_{};
  int reviewsTooSlow_ = 0;

  mutable std::mutex mutex_;
  SenderCounts counts_;
  FlowThread thread_;
};

}  // namespace pathgauge::bulk
