#pragma once

#include <atomic>
#include <mutex>
#include <thread>

#include "tcp_meter.h"

namespace pathgauge {

struct TcpPlan {
  bool sends;
  TcpWindow window;
  // How long a sender goes on after its own measurement, to cover the receiver's.
  std::chrono::nanoseconds overrun;
  // On the monotonic clock. The connections are reset in time for both ends to be silent by then.
  std::chrono::nanoseconds deadline;
  // Payload of all streams together; 0 for no limit.
  double bytesPerSecond;
};

enum class TcpEnd { none, complete, stopped, deadline, broken };

// What the kernel really gave the first connection.
struct TcpFacts {
  std::string congestion;
  int bufferBytes = 0;
  uint32_t segmentBytes = 0;
  uint32_t optionBytes = 0;
};

struct TcpSnapshot {
  TcpEnd end;
  int error;
  std::optional<std::chrono::nanoseconds> origin;
  std::vector<uint64_t> streamBytes;
  std::vector<TcpMark> marks;
  TcpFacts facts;
  size_t threads;
};

// Moves data over connected sockets, on a thread for each stream as far as there are cores.
// After the measurement the connections stay, and a receiver keeps discarding, until the
// deadline or destruction.
class TcpFlow {
 public:
  TcpFlow(std::vector<TcpSocket> sockets, const TcpPlan& plan);
  ~TcpFlow();

  // Each mark is given out once.
  TcpSnapshot snapshot();
  // Ends the measurement, and the writing of new data.
  void stop();

 private:
  struct alignas(64) Stream {
    std::atomic<uint64_t> bytes = 0;
    uint64_t bytesAtTuning = 0;
    int unsentLimit = 0;
    std::chrono::nanoseconds retriesLimited{};
  };

  void work(size_t first);
  void pump(size_t first);
  size_t allowance(const Stream& stream, std::chrono::nanoseconds elapsed) const;
  void transfer(size_t index, size_t most);
  void tune(size_t index, std::chrono::nanoseconds elapsed);
  template <typename Use>
  void withMeter(Use use);
  void finish(TcpEnd end, int error = 0);
  void abort(TcpEnd end, int error = 0);
  void readFacts();
  void join();

  std::vector<TcpSocket> sockets_;
  const TcpPlan plan_;
  const size_t threadCount_;
  std::vector<Stream> streams_;
  int noise_ = -1;
  Descriptor wake_;
  std::atomic<bool> stopped_ = false;
  std::atomic<bool> aborted_ = false;
  // Copies of the meter's times, for reading without the lock.
  std::atomic<std::chrono::nanoseconds> origin_ = TcpMeter::kNever;
  std::atomic<std::chrono::nanoseconds> due_ = TcpMeter::kNever;

  std::mutex mutex_;
  TcpMeter meter_;
  TcpFacts facts_;
  TcpEnd end_ = TcpEnd::none;
  int error_ = 0;

  std::vector<std::thread> threads_;
};

}  // namespace pathgauge
