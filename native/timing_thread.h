#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <thread>
#include <unordered_map>
#include <vector>

#include "descriptor.h"
#include "spin_lead.h"

namespace pathgauge {

// Work for the timing thread. Its methods are called on that thread and must not block or throw.
class Task {
 public:
  struct Due {
    std::chrono::nanoseconds time;
    // Worth spinning for.
    bool precise;
    // How long it may wait to share a wake-up with others, and again to let a precise task pass.
    std::chrono::nanoseconds slack{};
  };

  // A precise task is called this early and spins for the rest itself, so that the cache misses on
  // the way to its send call are behind it by then.
  static constexpr std::chrono::nanoseconds kHeadStart = std::chrono::microseconds(40);

  virtual ~Task() = default;
  // Does what is due at this monotonic time, if anything, and tells when to call again.
  virtual std::optional<Due> act(std::chrono::nanoseconds now) = 0;
  // Reads from the watched socket for a short while, and tells whether more may be waiting.
  virtual bool drain() = 0;
  // Answers what waits on the socket given to `wakeOn`: one datagram, and more until this time.
  virtual void answer(std::chrono::nanoseconds /*until*/) {}
};

// The one thread behind all light streams. It runs while this object lives.
class TimingThread {
 public:
  TimingThread();
  ~TimingThread();

  void add(std::shared_ptr<Task> task);
  // The task has new work: ask it again when it is due.
  void poke(Task* task);
  // Arrivals carry their own stamps, so the socket is read at this interval and wakes nobody.
  void watch(Task* task, int socket, std::chrono::nanoseconds interval);
  // Arrivals on this socket wake the thread, and are answered at once unless a send is near.
  void wakeOn(Task* task, int socket);
  // The task may be called a last time after this returns.
  void remove(Task* task);

 private:
  struct Entry {
    std::shared_ptr<Task> task;
    std::optional<Task::Due> due;
    std::optional<std::chrono::nanoseconds> drainInterval;
    // Only for a socket that is read by itself, and not in the sweeps.
    std::optional<std::chrono::nanoseconds> nextVisit;
    bool answers = false;
  };
  using Agenda = std::set<std::pair<std::chrono::nanoseconds, Entry*>>;

  void post(std::function<void()> change);
  void run();
  void applyChanges();
  void setDue(Entry& entry, std::optional<Task::Due> due);
  void setVisit(Entry& entry, std::optional<std::chrono::nanoseconds> time);
  Entry* pickNext(std::chrono::nanoseconds now) const;
  bool visitBefore(const Entry* next, std::chrono::nanoseconds now);
  void sweep(std::chrono::nanoseconds now);
  bool answerBefore(const Entry* next, std::chrono::nanoseconds now);
  void answer(std::chrono::nanoseconds until);
  void sleep(std::optional<std::chrono::nanoseconds> until);

  Descriptor wakeup_;
  Descriptor watched_;
  Descriptor waking_;
  std::mutex mutex_;
  std::vector<std::function<void()>> changes_;
  std::atomic<bool> changed_ = false;

  // Only the thread touches these.
  bool stopping_ = false;
  std::unordered_map<Task*, Entry> entries_;
  Agenda agenda_;
  // The part of the agenda that is precise.
  Agenda precise_;
  Agenda visits_;
  std::multiset<std::chrono::nanoseconds> drainIntervals_;
  std::chrono::nanoseconds nextSweep_{};
  SpinLead spinLead_;
  size_t answering_ = 0;
  bool arrived_ = false;
  std::chrono::nanoseconds lookedForArrivals_{};
  std::chrono::nanoseconds lastAnswer_{};
  std::chrono::nanoseconds lingerUntil_{};

  std::thread thread_;
};

}  // namespace pathgauge
