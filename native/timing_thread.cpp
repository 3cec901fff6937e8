#include "timing_thread.h"

#include <poll.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include <algorithm>
#include <array>
#include <bit>

#include "clock.h"

namespace pathgauge {
namespace {

using namespace std::chrono_literals;
using std::chrono::nanoseconds;

// A sweep does not start this close to a precise send, unless it is overdue.
constexpr nanoseconds kSweepClearance = 60us;
// The same for answers. A reply tells how long it was held, so a wait costs it no accuracy.
constexpr nanoseconds kAnswerClearance = 100us;
// Answers go on for this long at a time. Where sends leave no gap, they get that once in a hold.
constexpr nanoseconds kAnswerSlice = 100us;
constexpr nanoseconds kLongestHold = 500us;
// Arrivals this close together are waited for awake: a wake-up costs as much as an answer.
constexpr nanoseconds kDenseGap = 30us;
constexpr nanoseconds kLinger = 100us;
// With this many senders, wake-ups would cost more than the packets, so they are shared.
constexpr size_t kCrowd = 64;
// A sweep finds one packet in each slow socket. Past this interval, a socket has its own turn.
constexpr nanoseconds kLongestSweep = 100ms;

// Grids are powers of two, so that the points of a coarse one lie on every finer one.
nanoseconds onGrid(nanoseconds time, nanoseconds slack) {
  const nanoseconds step(std::bit_floor(static_cast<uint64_t>(slack.count())));
  return (time + step - 1ns) / step * step;
}

}  // namespace

TimingThread::TimingThread()
    : wakeup_(checked(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "eventfd")),
      watched_(checked(epoll_create1(EPOLL_CLOEXEC), "epoll_create1")),
      waking_(checked(epoll_create1(EPOLL_CLOEXEC), "epoll_create1")),
      thread_([this] { run(); }) {}

TimingThread::~TimingThread() {
  post([this] { stopping_ = true; });
  thread_.join();
}

void TimingThread::add(std::shared_ptr<Task> task) {
  post([this, task] { entries_[task.get()].task = task; });
}

void TimingThread::poke(Task* task) {
  post([this, task] {
    Entry& entry = entries_.at(task);
    if (!entry.due) setDue(entry, Task::Due{monotonicNow(), false});
  });
}

void TimingThread::watch(Task* task, int socket, nanoseconds interval) {
  if (interval > kLongestSweep) {
    post([this, task, interval] {
      Entry& entry = entries_.at(task);
      entry.drainInterval = interval;
      setVisit(entry, monotonicNow() + interval);
    });
    return;
  }
  epoll_event event{.events = EPOLLIN, .data = {.ptr = task}};
  checked(epoll_ctl(watched_.get(), EPOLL_CTL_ADD, socket, &event), "epoll_ctl");
  post([this, task, interval] {
    entries_.at(task).drainInterval = interval;
    drainIntervals_.insert(interval);
    nextSweep_ = std::min(nextSweep_, monotonicNow() + interval);
  });
}

void TimingThread::wakeOn(Task* task, int socket) {
  epoll_event event{.events = EPOLLIN, .data = {.ptr = task}};
  checked(epoll_ctl(waking_.get(), EPOLL_CTL_ADD, socket, &event), "epoll_ctl");
  post([this, task] {
    if (!std::exchange(entries_.at(task).answers, true)) ++answering_;
  });
}

void TimingThread::remove(Task* task) {
  post([this, task] {
    Entry& entry = entries_.at(task);
    setDue(entry, std::nullopt);
    if (entry.nextVisit) {
      setVisit(entry, std::nullopt);
    } else if (entry.drainInterval) {
      drainIntervals_.erase(drainIntervals_.find(*entry.drainInterval));
    }
    if (entry.answers) --answering_;
    entries_.erase(task);
  });
}

void TimingThread::post(std::function<void()> change) {
  {
    const std::lock_guard lock(mutex_);
    changes_.push_back(std::move(change));
    changed_ = true;
  }
  eventfd_write(wakeup_.get(), 1);
}

void TimingThread::applyChanges() {
  std::vector<std::function<void()>> changes;
  {
    const std::lock_guard lock(mutex_);
    changes.swap(changes_);
    changed_ = false;
  }
  for (const auto& change : changes) change();
}

void TimingThread::setDue(Entry& entry, std::optional<Task::Due> due) {
  if (entry.due) agenda_.erase({entry.due->time, &entry});
  if (entry.due && entry.due->precise) precise_.erase({entry.due->time, &entry});
  if (due && due->slack > 0ns && agenda_.size() >= kCrowd) {
    due->time = onGrid(due->time, due->slack);
  }
  entry.due = due;
  if (due) agenda_.insert({due->time, &entry});
  if (due && due->precise) precise_.insert({due->time, &entry});
}

void TimingThread::setVisit(Entry& entry, std::optional<nanoseconds> time) {
  if (entry.nextVisit) visits_.erase({*entry.nextVisit, &entry});
  entry.nextVisit = time;
  if (time) visits_.insert({*time, &entry});
}

// The earliest, unless it has slack left and would hold up a precise send.
TimingThread::Entry* TimingThread::pickNext(nanoseconds now) const {
  if (agenda_.empty()) return nullptr;
  const auto [time, first] = *agenda_.begin();
  const nanoseconds slack = first->due->slack;
  if (precise_.empty() || slack == 0ns || now > time + slack) return first;
  const auto [preciseTime, precise] = *precise_.begin();
  const bool inTheWay =
      now < time ? time >= preciseTime - spinLead_.get() : preciseTime - now < kSweepClearance;
  return inTheWay ? precise : first;
}

// Reads one slow socket whose turn has come, unless a send is near and the socket can wait.
bool TimingThread::visitBefore(const Entry* next, nanoseconds now) {
  if (visits_.empty()) return false;
  const auto [time, entry] = *visits_.begin();
  const bool sendIsNear =
      next && next->due->time - now < (next->due->precise ? spinLead_.get() : 0ns);
  if (now < time + (sendIsNear ? kLongestSweep : 0ns)) return false;
  setVisit(*entry, entry->task->drain() ? now : now + *entry->drainInterval);
  return true;
}

void TimingThread::run() {
  pthread_setname_np(pthread_self(), "pathgauge-time");
  prctl(PR_SET_TIMERSLACK, 1);
  while (true) {
    if (changed_) applyChanges();
    if (stopping_) return;

    nanoseconds now = monotonicNow();
    Entry* next = pickNext(now);
    std::optional<nanoseconds> wake;
    if (!drainIntervals_.empty()) {
      const bool sendIsNear =
          next && next->due->time - now < (next->due->precise ? kSweepClearance : 0ns);
      if (now >= nextSweep_ + (sendIsNear ? *drainIntervals_.begin() : 0ns)) {
        sweep(now);
        now = monotonicNow();
      }
      wake = nextSweep_;
    }
    if (answering_ > 0 && answerBefore(next, now)) continue;
    if (visitBefore(next, now)) continue;
    if (!visits_.empty()) {
      const nanoseconds visit = onGrid(visits_.begin()->first, kLongestSweep);
      wake = std::min(wake.value_or(visit), visit);
    }
    if (next) {
      const nanoseconds ready = next->due->time - (next->due->precise ? spinLead_.get() : 0ns);
      if (now >= ready) {
        while (next->due->precise && now < next->due->time - Task::kHeadStart) now = monotonicNow();
        setDue(*next, next->task->act(now));
        if (answering_ > 0 && now - lookedForArrivals_ > kLongestHold) {
          answer(monotonicNow() + kAnswerSlice);
        }
        continue;
      }
      if (!wake || ready < *wake) {
        sleep(ready);
        if (const nanoseconds late = monotonicNow() - ready; next->due->precise && late >= 0ns) {
          spinLead_.noteWakeUp(late);
        }
        continue;
      }
    }
    sleep(wake);
  }
}

void TimingThread::sweep(nanoseconds now) {
  std::array<epoll_event, 64> events;
  const int count = epoll_wait(watched_.get(), events.data(), events.size(), 0);
  bool more = count == static_cast<int>(events.size());
  for (int i = 0; i < count; ++i) {
    const auto found = entries_.find(static_cast<Task*>(events[i].data.ptr));
    if (found != entries_.end()) more |= found->second.task->drain();
  }
  nextSweep_ = more ? now : now + *drainIntervals_.begin();
}

// Uses the time before the next send, which includes most of the spin for a precise one.
bool TimingThread::answerBefore(const Entry* next, nanoseconds now) {
  nanoseconds until = now + kAnswerSlice;
  bool spinning = false;
  if (next) {
    const auto [time, precise, slack] = *next->due;
    until = std::min(until, precise ? time - kAnswerClearance : time);
    spinning = precise && now >= time - spinLead_.get();
  }
  if (now >= until || !(arrived_ || spinning || now < lingerUntil_)) return false;
  answer(until);
  return true;
}

// One socket at a time: epoll then takes the ready ones in turn.
void TimingThread::answer(nanoseconds until) {
  epoll_event event;
  do {
    const nanoseconds began = monotonicNow();
    arrived_ = epoll_wait(waking_.get(), &event, 1, 0) > 0;
    if (arrived_) {
      const auto found = entries_.find(static_cast<Task*>(event.data.ptr));
      if (found != entries_.end()) found->second.task->answer(until);
    }
    lookedForArrivals_ = monotonicNow();
    if (arrived_) {
      if (began - lastAnswer_ < kDenseGap) lingerUntil_ = lookedForArrivals_ + kLinger;
      lastAnswer_ = lookedForArrivals_;
    }
  } while (arrived_ && lookedForArrivals_ < until);
}

void TimingThread::sleep(std::optional<nanoseconds> until) {
  // The kernel lets a poll run late by a thousandth of its length, so a long wait is cut short.
  constexpr nanoseconds kLongest = 20ms;
  timespec length{};
  if (until) {
    nanoseconds left = *until - monotonicNow();
    if (left <= 0ns) return;
    if (left > kLongest) left -= left / 100;
    length = {.tv_sec = left / 1s, .tv_nsec = (left % 1s).count()};
  }
  std::array<pollfd, 2> sources{{{wakeup_.get(), POLLIN, 0}, {waking_.get(), POLLIN, 0}}};
  ppoll(sources.data(), answering_ > 0 ? 2 : 1, until ? &length : nullptr, nullptr);
  arrived_ = sources[1].revents != 0;
  if (sources[0].revents != 0) {
    eventfd_t ignored;
    eventfd_read(wakeup_.get(), &ignored);
  }
}

}  // namespace pathgauge
