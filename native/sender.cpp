#include "sender.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "clock.h"

namespace pathgauge {

using std::chrono::nanoseconds;

Sender::Sender(StampedSocket& socket, SendPlan plan) : socket_(socket), plan_(std::move(plan)) {
  if (plan_.sequenceAt + 4 > plan_.packet.size() || plan_.stampAt + 8 > plan_.packet.size()) {
    throw std::invalid_argument("a field lies outside the packet");
  }
  if (!plan_.seal) return;
  seal_.emplace(*std::exchange(plan_.seal, std::nullopt));
  if (seal_->leastBytes() > plan_.packet.size() || !seal_->covers(plan_.sequenceAt + 3) ||
      seal_->covers(plan_.stampAt) != seal_->covers(plan_.stampAt + 7)) {
    throw std::invalid_argument("the seal does not fit the packet");
  }
  sealed_ = plan_.packet;
}

void Sender::schedule(std::span<const double> offsetsNs) {
  constexpr double kFurthestNs = 1e18;
  if (!std::ranges::all_of(offsetsNs, [](double ns) { return ns >= 0 && ns < kFurthestNs; })) {
    throw std::invalid_argument("a send time is out of range");
  }
  for (const double ns : offsetsNs) {
    schedule_.push_back(plan_.start + nanoseconds(static_cast<int64_t>(ns)));
  }
}

void Sender::replacePacket(std::vector<uint8_t> packet) {
  if (packet.size() != plan_.packet.size())
    throw std::invalid_argument("the packet's size is fixed");
  plan_.packet = std::move(packet);
  if (seal_) sealed_ = plan_.packet;
}

std::optional<nanoseconds> Sender::due() const {
  if (schedule_.empty()) return std::nullopt;
  return std::max(schedule_.front(), catchUp_.notBefore());
}

void Sender::sendNext(nanoseconds now) {
  const nanoseconds scheduled = schedule_.front();
  const nanoseconds time = std::max({now, scheduled, catchUp_.notBefore()});
  schedule_.pop_front();
  if (time - scheduled > plan_.lateLimit || time >= plan_.deadline) {
    sent_.emplace_back();
    return;
  }
  sent_.push_back(transmit(firstSequence_ + sent_.size(), time));
  if (!schedule_.empty()) catchUp_.noteSend(time, schedule_.front() - scheduled);
  if (++sentSinceCollect_ >= StampedSocket::kBatch / 2) collectStamps();
}

void Sender::sealAfresh() {
  std::copy_n(plan_.packet.begin(), seal_->leastBytes(), sealed_.begin());
  seal_->close(sealed_);
}

SentPacket Sender::transmit(uint64_t sequence, nanoseconds time) {
  writeUint32(plan_.packet, plan_.sequenceAt, static_cast<uint32_t>(sequence));
  // Before the time is read. A seal that covers the time is made again, and is quicker for this.
  if (seal_) sealAfresh();
  const bool sealsStamp = seal_ && seal_->covers(plan_.stampAt);
  std::vector<uint8_t>& wire = seal_ ? sealed_ : plan_.packet;
  // A first failure may only be the report of an ICMP error about an earlier packet.
  for (int attempt = 1;; ++attempt) {
    // Both clocks are read on every turn, so that neither call is cold on the last.
    nanoseconds called;
    nanoseconds now;
    do {
      now = monotonicNow();
      called = wallNow();
    } while (now < time);
    if (now >= plan_.deadline) return {};
    writeTime(sealsStamp ? plan_.packet : wire, plan_.stampAt, called, plan_.stampFormat,
              plan_.ptpOffset);
    if (sealsStamp) sealAfresh();
    const int error = socket_.send(wire);
    if (error == 0) {
      numbered_.push_back(sequence);
      return {called, {called, StampSource::kUser}};
    }
    renumber();
    if (attempt == 2 || error == EPERM) {
      lastError_ = error;
      return {};
    }
  }
}

// A failed send may or may not have used up a stamp number, so the count has to begin again.
void Sender::renumber() {
  collectStamps();
  const nanoseconds overdue = wallNow() - plan_.stampWait;
  while (!stragglers_.empty() && stragglers_.front().called < overdue) stragglers_.pop_front();
  for (const uint64_t sequence : numbered_) {
    const SentPacket& packet = sent_[sequence - firstSequence_];
    if (packet.stamp.source < socket_.bestSource()) {
      stragglers_.push_back({firstNumber_, sequence, packet.called, packet.stamp.source});
    }
    ++firstNumber_;
  }
  socket_.restartSendStampNumbers();
  numbered_.clear();
  firstNumber_ = 0;
}

// Packets leave in order, so of those that share a number the oldest gets the stamp. A queue that
// dropped the oldest would break that rule, so a straggler takes only a stamp from before the next
// use of its number. A doubtful stamp has no owner.
std::optional<uint64_t> Sender::ownerOf(uint32_t number, Stamp stamp) {
  const uint32_t index = number - firstNumber_;
  const auto current = index < numbered_.size() ? std::optional(numbered_[index]) : std::nullopt;
  const auto waits = [&](const Straggler& packet) {
    return packet.number == number && packet.seen < stamp.source && packet.called <= stamp.wall &&
           stamp.wall - packet.called <= plan_.stampWait;
  };
  const auto oldest = std::ranges::find_if(stragglers_, waits);
  if (oldest == stragglers_.end()) return current;

  oldest->seen = stamp.source;
  const bool doubtful = std::ranges::any_of(stragglers_, waits) ||
                        (current && sent_[*current - firstSequence_].called <= stamp.wall);
  if (doubtful || oldest->sequence < firstSequence_) return std::nullopt;
  return oldest->sequence;
}

void Sender::collectStamps() {
  sentSinceCollect_ = 0;
  socket_.readSendStamps([this](uint32_t number, Stamp stamp) {
    const auto sequence = ownerOf(number, stamp);
    if (!sequence) return;
    SentPacket& packet = sent_[*sequence - firstSequence_];
    if (stamp.source > packet.stamp.source) packet.stamp = stamp;
  });
}

std::vector<SentPacket> Sender::take(bool all) {
  collectStamps();
  const nanoseconds overdue = wallNow() - plan_.stampWait;
  const auto end = all ? sent_.end() : std::ranges::find_if(sent_, [&](const SentPacket& packet) {
    return packet.stamp.source != StampSource::kNone &&
           packet.stamp.source < socket_.bestSource() && packet.called > overdue;
  });
  while (!stragglers_.empty() && stragglers_.front().called < overdue) stragglers_.pop_front();
  std::vector<SentPacket> taken(sent_.begin(), end);
  sent_.erase(sent_.begin(), end);
  firstSequence_ += taken.size();
  for (; !numbered_.empty() && numbered_.front() < firstSequence_; ++firstNumber_) {
    numbered_.pop_front();
  }
  return taken;
}

}  // namespace pathgauge
