#include "reflector_stamps.h"

namespace pathgauge {
namespace {

using namespace std::chrono_literals;
using std::chrono::nanoseconds;

// Longer than the 3 s for which the kernel holds a packet while it looks for a neighbour.
constexpr nanoseconds kLongestWait = 4s;
constexpr size_t kMostAwaited = 16384;

}  // namespace

int ReplyStamps::send(std::span<uint8_t> reply, const Ends& ends, uint8_t tos,
                      const std::shared_ptr<ReflectedSession>& session, nanoseconds now) {
  if (numbersInDoubt_) collect(now);
  const bool stamped = !numbersInDoubt_;
  const int error = socket_.reply(reply, ends, tos, stamped);
  if (error != 0) {
    numbersInDoubt_ = true;
  } else if (stamped) {
    awaited_.push_back({session, session->replies, now});
  }
  return error;
}

void ReplyStamps::collect(nanoseconds now) {
  socket_.readSendStamps([this](uint32_t number, Stamp stamp) {
    const uint32_t index = number - firstNumber_;
    if (index >= awaited_.size() || !awaited_[index].session) return;
    Awaited& awaited = awaited_[index];
    Stamp& known = awaited.session->lastSent;
    if (awaited.reply == awaited.session->replies && stamp.source > known.source) known = stamp;
    if (stamp.source == socket_.bestSource()) awaited.session.reset();
  });
  while (!awaited_.empty() && (!awaited_.front().session || awaited_.size() > kMostAwaited ||
                               now - awaited_.front().sent > kLongestWait)) {
    awaited_.pop_front();
    ++firstNumber_;
  }
  if (numbersInDoubt_ && awaited_.empty()) {
    socket_.restartSendStampNumbers();
    firstNumber_ = 0;
    numbersInDoubt_ = false;
  }
}

}  // namespace pathgauge
