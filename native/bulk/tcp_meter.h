#pragma once

#include <time.h>

#include <optional>
#include <span>
#include <vector>

#include "tcp_socket.h"

namespace pathgauge {

// The state of a flow at one moment. Counts run from the start of the connections.
struct TcpMark {
  std::chrono::nanoseconds at{};
  std::chrono::nanoseconds cpu{};
  std::chrono::nanoseconds rtt{};
  uint64_t retransmits = 0;
  uint64_t windowBytes = 0;
  std::vector<uint64_t> streamBytes;
};

struct TcpWindow {
  std::chrono::nanoseconds omit;
  std::chrono::nanoseconds duration;
  std::chrono::nanoseconds interval;
};

// Takes a mark after the warm-up, after each interval and at the end. The bytes are the kernel's
// count, so a mark is right for its time however late the threads read. Not thread-safe.
class TcpMeter {
 public:
  TcpMeter(std::span<const TcpSocket> sockets, bool sends, TcpWindow window)
      : sockets_(sockets), sends_(sends), window_(window) {}

  // Counts the CPU time of the calling thread, which must live until the meter is finished.
  void addThisThread();
  // The first call sets the origin.
  void begin(std::chrono::nanoseconds now);
  void markIfDue(std::chrono::nanoseconds now);
  // Ends the measurement early.
  void finish(std::chrono::nanoseconds now);

  // Never, before the beginning and after the end.
  std::chrono::nanoseconds due() const { return due_; }
  bool finished() const { return finished_; }
  bool complete() const { return complete_; }
  std::optional<std::chrono::nanoseconds> origin() const { return origin_; }
  std::vector<TcpMark> takeMarks() { return std::exchange(marks_, {}); }

  static constexpr auto kNever = std::chrono::nanoseconds::max();

 private:
  void mark();

  std::span<const TcpSocket> sockets_;
  bool sends_;
  TcpWindow window_;
  std::vector<clockid_t> clocks_;
  std::vector<TcpMark> marks_;
  std::optional<std::chrono::nanoseconds> origin_;
  std::chrono::nanoseconds due_ = kNever;
  bool finished_ = false;
  bool complete_ = false;
};

}  // namespace pathgauge
