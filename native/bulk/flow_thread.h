#pragma once

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include <array>
#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "../clock.h"
#include "../descriptor.h"

namespace pathgauge::bulk {

// The thread of one flow, whose waits end when it is told to stop.
class FlowThread {
 public:
  ~FlowThread() { stop(); }

  void start(const char* name, std::function<void()> run) {
    thread_ = std::thread([name, run = std::move(run)] {
      pthread_setname_np(pthread_self(), name);
      prctl(PR_SET_TIMERSLACK, 1);
      run();
    });
  }

  void stop() {
    stopping_ = true;
    eventfd_write(wakeup_.get(), 1);
    if (thread_.joinable()) thread_.join();
  }

  bool stopping() const { return stopping_.load(std::memory_order_relaxed); }

  // Ends early when `socket`, if there is one, is ready for `events`.
  void sleep(std::chrono::nanoseconds length, int socket = -1, short events = 0) const {
    using namespace std::chrono_literals;
    const timespec time{.tv_sec = length / 1s, .tv_nsec = (length % 1s).count()};
    std::array<pollfd, 2> sources{{{wakeup_.get(), POLLIN, 0}, {socket, events, 0}}};
    ppoll(sources.data(), sources.size(), &time, nullptr);
  }

 private:
  Descriptor wakeup_{checked(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "eventfd")};
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

struct ThreadUse {
  std::chrono::nanoseconds elapsed{};
  std::chrono::nanoseconds cpu{};
  std::chrono::nanoseconds work{};
};

// Tells the calling thread's work from its spinning, which also shows as CPU time.
class WorkMeter {
 public:
  using nanoseconds = std::chrono::nanoseconds;

  void restart() {
    began_ = monotonicNow();
    cpuBefore_ = readClock(CLOCK_THREAD_CPUTIME_ID);
    spun_ = {};
  }

  // Returns the time at which it ended.
  nanoseconds spinUntil(nanoseconds time) {
    nanoseconds now = monotonicNow();
    while (now < time) {
      const nanoseconds before = std::exchange(now, monotonicNow());
      noteSpin(now - before);
    }
    return now;
  }

  // A turn that took long was preempted, and most of it is not this thread's CPU time.
  void noteSpin(nanoseconds turn) { spun_ += std::min(turn, kLongestTurn); }

  ThreadUse read() const {
    const nanoseconds cpu = readClock(CLOCK_THREAD_CPUTIME_ID) - cpuBefore_;
    return {monotonicNow() - began_, cpu, std::max(cpu - spun_, nanoseconds{})};
  }

 private:
  static constexpr nanoseconds kLongestTurn = std::chrono::microseconds(5);
  nanoseconds began_{};
  nanoseconds cpuBefore_{};
  nanoseconds spun_{};
};

}  // namespace pathgauge::bulk
