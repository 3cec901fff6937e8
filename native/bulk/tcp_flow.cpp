#include "tcp_flow.h"

#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/sendfile.h>
#include <sys/syscall.h>

#include <algorithm>

#include "../clock.h"

namespace pathgauge {
namespace {

using namespace std::chrono_literals;
using std::chrono::nanoseconds;
using Seconds = std::chrono::duration<double>;

constexpr size_t kNoiseBytes = 4 << 20;
// The kernel sends what it holds even while the process is paused. So it is given this much time's
// worth at the recent rate, within these bounds.
constexpr auto kUnsentTime = 10ms;
constexpr double kLeastUnsent = 32 << 10;
constexpr double kMostUnsent = 8 << 20;
// A stream with a rate looks at its allowance this often, and may be two such steps ahead.
constexpr auto kRateStep = 2ms;

// Random bytes in the page cache, which sendfile(2) lends to a socket without a copy.
Descriptor makeNoise() {
  Descriptor file(checked(memfd_create("pathgauge-noise", MFD_CLOEXEC), "memfd_create"));
  std::vector<uint8_t> block(64 << 10);
  for (size_t size = 0; size < kNoiseBytes;) {
    const int count = checked(getrandom(block.data(), block.size(), 0), "getrandom");
    size += checked(write(file.get(), block.data(), count), "write");
  }
  return file;
}

// Made once, as that takes longer than all the rest of a test's set-up.
int sharedNoise() {
  static const int file = makeNoise().release();
  return file;
}

// A paused sender's kernel goes on until it has run dry, or the receiver's reset has reached it.
TcpPlan withLead(TcpPlan plan, const TcpSocket& socket) {
  plan.deadline -= 2 * kUnsentTime + socket.read().rtt;
  return plan;
}

size_t usableCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

void waitFor(std::span<pollfd> entries, nanoseconds time) {
  time = std::max(time, 0ns);
  const timespec timeout{time / 1s, (time % 1s).count()};
  if (ppoll(entries.data(), entries.size(), &timeout, nullptr) < 0 && errno != EINTR) {
    throwErrno("ppoll");
  }
}

}  // namespace

TcpFlow::TcpFlow(std::vector<TcpSocket> sockets, const TcpPlan& plan)
    : sockets_(std::move(sockets)),
      plan_(withLead(plan, sockets_.front())),
      threadCount_(std::min(sockets_.size(), usableCores())),
      streams_(sockets_.size()),
      wake_(checked(eventfd(0, EFD_CLOEXEC), "eventfd")),
      meter_(sockets_, plan.sends, plan.window) {
  readFacts();
  if (plan_.sends) {
    noise_ = sharedNoise();
    for (TcpSocket& socket : sockets_) {
      socket.limitUnsent(kLeastUnsent);
      // The allowance holds the mean. This keeps a stream from catching up in a burst.
      if (plan_.bytesPerSecond > 0) socket.limitRate(plan_.bytesPerSecond / sockets_.size() + 1);
    }
  }
  try {
    while (threads_.size() < threadCount_) {
      threads_.emplace_back(&TcpFlow::work, this, threads_.size());
    }
  } catch (...) {
    join();
    throw;
  }
}

TcpFlow::~TcpFlow() { join(); }

void TcpFlow::join() {
  abort(TcpEnd::stopped);
  for (std::thread& thread : threads_) thread.join();
}

template <typename Use>
void TcpFlow::withMeter(Use use) {
  const std::lock_guard lock(mutex_);
  if (meter_.finished()) return;
  use();
  origin_ = meter_.origin().value_or(TcpMeter::kNever);
  due_ = meter_.due();
  if (meter_.complete()) end_ = TcpEnd::complete;
  if (meter_.finished()) readFacts();
}

void TcpFlow::readFacts() {
  const TcpSocket& socket = sockets_.front();
  const TcpReading reading = socket.read();
  facts_ = {socket.congestion(), socket.option(SOL_SOCKET, plan_.sends ? SO_SNDBUF : SO_RCVBUF),
            reading.segmentBytes, reading.optionBytes};
}

void TcpFlow::finish(TcpEnd end, int error) {
  stopped_ = true;
  withMeter([&] {
    meter_.finish(monotonicNow());
    end_ = end;
    error_ = error;
  });
}

void TcpFlow::stop() { finish(TcpEnd::stopped); }

void TcpFlow::abort(TcpEnd end, int error) {
  // The kernel's timeout is the deadline, and so is a reset that is only seen after it.
  if (end == TcpEnd::broken && (error == ETIMEDOUT || monotonicNow() >= plan_.deadline)) {
    end = TcpEnd::deadline;
    error = 0;
  }
  finish(end, error);
  if (aborted_.exchange(true)) return;
  for (TcpSocket& socket : sockets_) socket.reset();
  eventfd_write(wake_.get(), 1);
}

TcpSnapshot TcpFlow::snapshot() {
  const std::lock_guard lock(mutex_);
  TcpSnapshot result{end_, error_, meter_.origin(), {}, meter_.takeMarks(), facts_, threadCount_};
  for (const Stream& stream : streams_) result.streamBytes.push_back(stream.bytes);
  return result;
}

void TcpFlow::work(size_t first) {
  // sendfile(2) has no MSG_NOSIGNAL.
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, nullptr);
  pthread_setname_np(pthread_self(), "pathgauge-tcp");
  try {
    withMeter([&] {
      meter_.addThisThread();
      if (plan_.sends) meter_.begin(monotonicNow());
    });
    pump(first);
  } catch (const std::system_error& cause) {
    abort(TcpEnd::broken, cause.code().value());
  }
}

void TcpFlow::pump(size_t first) {
  std::vector<pollfd> entries;
  for (size_t index = first; index < sockets_.size(); index += threadCount_) {
    entries.push_back({sockets_[index].get(), 0, 0});
  }
  const size_t count = entries.size();
  entries.push_back({wake_.get(), POLLIN, 0});
  const auto indexOf = [&](size_t slot) { return first + slot * threadCount_; };
  const nanoseconds sendingTime = plan_.window.omit + plan_.window.duration + plan_.overrun;
  const short wanted = plan_.sends ? POLLOUT : POLLIN;

  nanoseconds tuned = monotonicNow();
  while (!aborted_) {
    const nanoseconds now = monotonicNow();
    if (now >= plan_.deadline) return abort(TcpEnd::deadline);
    if (now >= due_.load()) withMeter([&] { meter_.markIfDue(now); });
    const nanoseconds elapsed = std::max(now - origin_.load(), 0ns);
    const bool idle = plan_.sends && (stopped_ || elapsed >= sendingTime);
    if (plan_.sends && !idle && now - tuned >= kUnsentTime) {
      for (size_t slot = 0; slot < count; slot++) tune(indexOf(slot), now - tuned);
      tuned = now;
    }

    nanoseconds until = std::min(plan_.deadline, due_.load());
    for (size_t slot = 0; slot < count; slot++) {
      const bool held = !idle && allowance(streams_[indexOf(slot)], elapsed) == 0;
      if (held) until = std::min(until, now + kRateStep);
      entries[slot].events = idle || held ? 0 : wanted;
      entries[slot].revents = 0;
    }
    waitFor(entries, until - now);

    for (size_t slot = 0; slot < count; slot++) {
      const short events = entries[slot].revents;
      if (events == 0) continue;
      const size_t index = indexOf(slot);
      if (events & (POLLERR | POLLHUP)) {
        const int error = sockets_[index].option(SOL_SOCKET, SO_ERROR);
        return abort(TcpEnd::broken, error ? error : ECONNRESET);
      }
      // The wait may have held a pause of the whole process.
      const nanoseconds woken = monotonicNow();
      if (woken >= plan_.deadline) break;
      if (origin_.load() == TcpMeter::kNever) withMeter([&] { meter_.begin(woken); });
      if (plan_.sends && (stopped_ || woken - origin_.load() >= sendingTime)) break;
      transfer(index, allowance(streams_[index], elapsed));
    }
  }
}

// The kernel alone would not do: it paces nothing of the first ten segments, and no receiver.
size_t TcpFlow::allowance(const Stream& stream, nanoseconds elapsed) const {
  if (plan_.bytesPerSecond == 0) return kNoiseBytes;
  const double rate = plan_.bytesPerSecond / sockets_.size();
  const double step = std::clamp(rate * Seconds(kRateStep).count(), 1448.0, double{kNoiseBytes});
  const double left = rate * Seconds(elapsed).count() + 2 * step - stream.bytes;
  return left < step ? 0 : std::min<double>(left, kNoiseBytes);
}

void TcpFlow::transfer(size_t index, size_t most) {
  Stream& stream = streams_[index];
  const int socket = sockets_[index].get();
  ssize_t count;
  if (plan_.sends) {
    // So that the kernel does not repeat these bytes long after the deadline, if the process is
    // paused and no reset gets through.
    const nanoseconds now = monotonicNow();
    if (now - stream.retriesLimited >= kUnsentTime) {
      sockets_[index].limitRetries(plan_.deadline - now);
      stream.retriesLimited = now;
    }
    if (monotonicNow() >= plan_.deadline) return;
    // Streams start at different places, so that they do not carry the same bytes side by side.
    off_t offset = (stream.bytes + index * (32 << 10)) % kNoiseBytes;
    count = sendfile(socket, noise_, &offset, most);
  } else {
    // tcp(7): with MSG_TRUNC the bytes are discarded instead of copied. The C library's wrapper
    // is passed by, because sanitizers take it to fill the buffer.
    count = syscall(SYS_recvfrom, socket, nullptr, most, MSG_TRUNC, nullptr, nullptr);
    if (count == 0) throw std::system_error(EPIPE, std::generic_category());
  }
  if (count > 0) stream.bytes += count;
  if (count < 0 && errno != EAGAIN && errno != EINTR) throwErrno("transfer");
}

void TcpFlow::tune(size_t index, nanoseconds elapsed) {
  Stream& stream = streams_[index];
  const uint64_t bytes = stream.bytes;
  const double recent = (bytes - std::exchange(stream.bytesAtTuning, bytes)) *
                        (Seconds(kUnsentTime) / Seconds(elapsed));
  // The limit is itself part of what was written, so it follows by halves, or it would swing.
  const int limit = std::clamp((recent + stream.unsentLimit) / 2, kLeastUnsent, kMostUnsent);
  if (limit != std::exchange(stream.unsentLimit, limit)) sockets_[index].limitUnsent(limit);
}

}  // namespace pathgauge
