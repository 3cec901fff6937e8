#include "udp_sender.h"

#include <cmath>

namespace pathgauge::bulk {
namespace {

using namespace std::chrono_literals;
using std::chrono::nanoseconds;

constexpr nanoseconds kReviewInterval = 2ms;
constexpr nanoseconds kLongestSleep = 20ms;
constexpr nanoseconds kLongestGrace = 100ms;
constexpr double kLeastLateNs = 100e3;
// A paced GSO message holds the packets of this much of the schedule.
constexpr double kOffloadSpanNs = 100e3;
// At longer gaps a late sender is short of CPU time, which offload would only hide.
constexpr double kLongestOffloadGapNs = 20e3;
constexpr int kReviewsBeforeOffload = 3;
constexpr int kMostFailuresInARow = 16;

const Shape& checkedShape(const FlowPlan& plan) {
  plan.shape.layout.check(plan.shape.payloadBytes);
  if (plan.burst == 0) throw std::invalid_argument("burst is out of range");
  if (plan.gapNs > 0 && plan.gapNs < 1e-3) throw std::invalid_argument("gapNs is out of range");
  if (plan.shape.count == Shape::kUnlimited && !plan.duration &&
      plan.deadline == nanoseconds::max()) {
    throw std::invalid_argument("a sender needs a count, a duration or a deadline");
  }
  return plan.shape;
}

}  // namespace

FlowSender::FlowSender(FlowSocket& socket, FlowPlan plan)
    : socket_(socket),
      plan_(std::move(plan)),
      batch_(checkedShape(plan_)),
      counts_(plan_.shape.interval) {
  if (plan_.gapNs > 0) pacer_.emplace(plan_.gapNs, plan_.burst);
  thread_.start("pathgauge-send", [this] { run(); });
}

SenderCounts FlowSender::counts() const {
  const std::lock_guard lock(mutex_);
  return counts_;
}

void FlowSender::run() {
  socket_.reportErrors(true);
  const Offload offload = plan_.shape.offload;
  mayOffload_ = offload != Offload::kOff;
  if (offload == Offload::kOn || (mayOffload_ && !pacer_)) startOffload();

  Ending ending = Ending::kError;
  try {
    ending = sendAll();
  } catch (const std::system_error& error) {
    noteError(error.code().value());
  }
  if (const int error = socket_.takeErrors()) noteError(error);
  socket_.reportErrors(false);
  socket_.trySet(SOL_UDP, UDP_SEGMENT, 0);

  const std::lock_guard lock(mutex_);
  if (origin_) counts_.thread = meter_.read();
  counts_.ended = ending;
}

Ending FlowSender::sendAll() {
  const Shape& shape = plan_.shape;
  uint64_t count = shape.count;
  if (pacer_ && plan_.duration) {
    const double bursts = std::ceil(static_cast<double>(plan_.duration->count()) / plan_.gapNs);
    const double packets = bursts * static_cast<double>(plan_.burst);
    if (packets < static_cast<double>(count)) count = static_cast<uint64_t>(packets);
  }
  meter_.restart();
  start_ = reviewed_ = monotonicNow();

  while (next_ < shape.warmUp + count) {
    if (thread_.stopping()) return Ending::kStopped;
    if (failuresInARow_ > kMostFailuresInARow) return Ending::kError;
    uint64_t wanted = shape.warmUp + (isCounting() ? count : 0) - next_;
    const bool ready = awaitRoom(wanted) && awaitRelease();
    if (pacer_) wanted = std::min(wanted, released_);

    const nanoseconds now = monotonicNow();
    if (now >= plan_.deadline) return Ending::kDeadline;
    if (now >= timeUp_) return Ending::kDuration;
    if (!ready) continue;
    const nanoseconds stamp = shape.layout.splitTime ? now : now - origin_.value_or(now);
    const size_t packets = batch_.fill(next_, wanted, stamp);
    // Again, with nothing between the clock and the call: the process may have been paused.
    if (monotonicNow() >= plan_.deadline) return Ending::kDeadline;
    const int messages = batch_.send(socket_.descriptor());
    account(interpret(messages, errno, packets), now);
    if (now - reviewed_ >= kReviewInterval) review(now);
  }
  return count == shape.count ? Ending::kCount : Ending::kDuration;
}

// False after a sleep, so that the caller looks at its limits again.
bool FlowSender::awaitRelease() {
  if (!pacer_ || released_ > 0) return true;
  const nanoseconds due = start_ + nanoseconds(static_cast<int64_t>(std::ceil(pacer_->dueNs())));
  const nanoseconds wake = due - lead_.get();
  if (const nanoseconds left = wake - monotonicNow(); left > 0ns) {
    thread_.sleep(std::min(left, kLongestSleep));
    if (left <= kLongestSleep) lead_.noteWakeUp(monotonicNow() - wake);
    return false;
  }
  const auto nowNs = static_cast<double>((meter_.spinUntil(due) - start_).count());
  latenessNs_ = nowNs - pacer_->scheduledNs();
  released_ = pacer_->release(nowNs);
  return true;
}

// sendmmsg does not say why it stopped short. A full buffer is ruled out here, so that it cannot
// be taken for a drop.
bool FlowSender::awaitRoom(uint64_t& wanted) {
  if (room_ < batch_.segments()) {
    // More than the kernel charges for a packet, in fragments or not.
    const auto charge = static_cast<int>(3 * plan_.shape.payloadBytes + 2048);
    const int free = socket_.option(SO_SNDBUF) - socket_.queuedBytes();
    // The kernel takes one more message as long as any room is left.
    room_ = free > 0 ? std::max<uint64_t>(free / charge, batch_.segments()) : 0;
  }
  wanted = std::min(wanted, room_);
  if (room_ > 0) return true;

  const nanoseconds began = monotonicNow();
  thread_.sleep(200us);
  const std::lock_guard lock(mutex_);
  if (origin_) counts_.blocked += monotonicNow() - began;
  return false;
}

// A packet that this host's queue or firewall drops keeps its number and is not sent again, so it
// is lost exactly as if a router had dropped it.
FlowSender::Outcome FlowSender::interpret(int messages, int error, size_t packets) {
  const size_t sent = std::min(std::max(messages, 0) * batch_.segments(), packets);
  if (sent > 0) failuresInARow_ = 0;
  if (sent == packets) return {sent, 0};

  const int reported = socket_.takeErrors();
  if (messages < 0 ? error == ENOBUFS || error == EPERM : reported == 0) {
    if (messages < 0 && error == EPERM) noteError(error);
    const size_t dropped = std::min(batch_.segments(), packets - sent);
    failuresInARow_ = 0;
    return {sent + dropped, dropped};
  }

  if (messages >= 0) error = reported;
  if (batch_.segments() > 1 && (error == EINVAL || error == EMSGSIZE || error == EIO)) {
    giveUpOffload();
  } else if (error == EAGAIN) {
    room_ = 0;
  } else {
    noteError(error);
    ++failuresInARow_;
  }
  return {sent, 0};
}

void FlowSender::account(Outcome outcome, nanoseconds time) {
  const uint64_t used = outcome.used;
  const bool counted = isCounting() && used > 0;
  next_ += used;
  room_ -= std::min(room_, used);
  released_ -= std::min(released_, used);
  if (!counted) return;

  if (!origin_) {
    origin_ = time;
    meter_.restart();
    workAtReview_ = {};
    if (pacer_) slippedBeforeNs_ = pacer_->slippedNs();
    if (const auto duration = plan_.duration) {
      timeUp_ = time + *duration + (pacer_ ? std::min(*duration / 10, kLongestGrace) : 0ns);
    }
  }
  const std::lock_guard lock(mutex_);
  counts_.packets += used;
  counts_.dropped += outcome.dropped;
  counts_.span = time - *origin_;
  counts_.intervals.add(counts_.span.count(), used);
  if (used > 1) counts_.batched += used;
  // A last message of one packet is an ordinary datagram.
  if (batch_.segments() > 1) counts_.offloaded += used - (used % batch_.segments() == 1);
  if (!pacer_) return;
  if (latenessNs_ > std::max(pacer_->gapNs(), kLeastLateNs)) counts_.late += used;
  counts_.maxLatenessNs = std::max(counts_.maxLatenessNs, latenessNs_);
  counts_.slippedNs = pacer_->slippedNs() - slippedBeforeNs_;
}

// Offload starts when the sender is behind and packets cost more CPU time than the schedule gives
// them. A stall alone does not meet that test.
void FlowSender::review(nanoseconds now) {
  const ThreadUse use = meter_.read();
  const auto workNs = static_cast<double>((use.work - workAtReview_).count());
  const auto packets = static_cast<double>(next_ - nextAtReview_);
  reviewed_ = now;
  workAtReview_ = use.work;
  nextAtReview_ = next_;
  if (mayOffload_ && pacer_) {
    const double gapNs = plan_.gapNs / static_cast<double>(plan_.burst);
    const bool tooSlow =
        gapNs < kLongestOffloadGapNs && latenessNs_ > kLeastLateNs && workNs > packets * gapNs;
    reviewsTooSlow_ = tooSlow ? reviewsTooSlow_ + 1 : 0;
    if (reviewsTooSlow_ >= kReviewsBeforeOffload) startOffload();
  }
  const std::lock_guard lock(mutex_);
  if (origin_) counts_.thread = use;
}

void FlowSender::startOffload() {
  mayOffload_ = false;
  const size_t most = batch_.mostSegments();
  if (most < 2 ||
      !socket_.trySet(SOL_UDP, UDP_SEGMENT, static_cast<int>(plan_.shape.payloadBytes))) {
    return giveUpOffload();
  }
  batch_.setSegments(most);
  if (!pacer_ || plan_.burst >= most) return;
  const auto bursts = static_cast<uint64_t>(kOffloadSpanNs / plan_.gapNs);
  const uint64_t least = plan_.burst == 1 ? 2 : 1;
  pacer_->reshape(plan_.burst * std::clamp<uint64_t>(bursts, least, most / plan_.burst));
}

void FlowSender::giveUpOffload() {
  socket_.trySet(SOL_UDP, UDP_SEGMENT, 0);
  batch_.setSegments(1);
  if (pacer_) pacer_->reshape(plan_.burst);
  const std::lock_guard lock(mutex_);
  counts_.offloadRefused = true;
}

void FlowSender::noteError(int error) {
  const std::lock_guard lock(mutex_);
  counts_.error = error;
}

}  // namespace pathgauge::bulk
