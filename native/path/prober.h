#pragma once

#include <deque>
#include <mutex>
#include <vector>

#include "../catch_up.h"
#include "../timing_thread.h"
#include "path_socket.h"
#include "steady_stamps.h"

namespace pathgauge {

enum class ProbeSocket { kUdp, kPing, kRaw };

struct ProberPlan {
  PathRoute route;
  ProbeSocket socket;
  std::chrono::nanoseconds lateLimit;
  bool precise;
  int bufferBytes;
  // Events held between two takes. Arrivals beyond count as drops.
  size_t capacity;
};

struct ProbeOrder {
  std::chrono::nanoseconds time;
  size_t payloadBytes;
  int ttl;
};

// src/engine/prober.ts has the same numbers, and says what the fields mean for each kind.
struct ProbeEvent {
  enum Kind : uint8_t { kCalled, kUnsent, kLeft, kReply, kIcmp, kLocalMtu } kind;
  int64_t probe = -1;
  std::chrono::nanoseconds time{};
  bool kernel = false;
  uint8_t ttl = 0, type = 0, code = 0;
  uint32_t info = 0;
  Ip from{};
};

// Sends numbered echo requests or UDP datagrams, and logs what becomes of them. A payload starts
// with the probe's number and a random token, four bytes each.
class Prober : public Task {
 public:
  static constexpr size_t kMarkBytes = 8;
  static constexpr size_t kMostPayload = 65507;

  explicit Prober(const ProberPlan& plan);

  int descriptor() const { return socket_.get(); }
  void schedule(const std::vector<ProbeOrder>& orders);
  void cancel();
  // The events since the last take, and all drops so far.
  std::pair<std::vector<ProbeEvent>, uint64_t> take();
  // Frees the port at once, though the thread may still hold the task.
  void close();

  std::optional<Due> act(std::chrono::nanoseconds now) override;
  bool drain() override;

 private:
  size_t headerBytes() const { return plan_.socket == ProbeSocket::kUdp ? 0 : 8; }
  void admitOwnRepliesOnly();
  std::span<const uint8_t> build(uint32_t probe, size_t payloadBytes);
  void send(uint32_t probe, const ProbeOrder& order, std::chrono::nanoseconds time);
  void restartStampNumbers();
  bool read(int flags);
  void note(const PathMessage& message);
  std::optional<int64_t> probeOf(std::span<const uint8_t> head, bool quoted) const;

  const ProberPlan plan_;
  const uint32_t token_;
  std::mutex mutex_;
  Descriptor socket_;
  SteadyStamps stamps_;
  CatchUp catchUp_;
  std::deque<ProbeOrder> orders_;
  std::vector<uint8_t> packet_;
  std::vector<ProbeEvent> events_;
  uint64_t overflow_ = 0;
  uint32_t next_ = 0;
  int ttl_ = 0;
  // The probes that the kernel's stamp numbers stand for, from `firstNumber_` on.
  std::deque<uint32_t> numbered_;
  uint32_t firstNumber_ = 0;
};

}  // namespace pathgauge
