#include "reflector_state.h"

#include <algorithm>

namespace pathgauge {
namespace {

// One public IPv6 host can call from every address of its /64.
Ip sourceOf(const Ip& peer) {
  const bool isGlobalV6 = peer.bytes[0] >> 5 == 1;
  return isGlobalV6 ? peer.prefix(64) : peer;
}

}  // namespace

bool Allowance::hasRoom(std::chrono::nanoseconds now) {
  const double elapsed = std::chrono::duration<double>(now - std::exchange(filled_, now)).count();
  const auto refill = [elapsed](double& left, double rate) {
    left = std::min(rate, left + rate * elapsed);
  };
  refill(left_.packetsPerSecond, rates_.packetsPerSecond);
  refill(left_.bitsPerSecond, rates_.bitsPerSecond);
  return left_.packetsPerSecond >= 1 && left_.bitsPerSecond > 0;
}

void Allowance::spend(double bits) {
  left_.packetsPerSecond -= 1;
  left_.bitsPerSecond -= bits;
}

void ReflectedSession::followSender(uint32_t sequence, uint64_t stamp) {
  constexpr int64_t kSecond = int64_t{1} << 32;
  const bool advances = static_cast<int32_t>(sequence - highestSenderSequence) > 0;
  // A test whose first packets were lost shows by the pause before it.
  const bool restarts =
      !advances && static_cast<int64_t>(stamp - itsSenderStamp) > (sequence == 0 ? 0 : kSecond);
  if (restarts) {
    nextSequence = 0;
    lastSent = {};
  }
  if (advances || restarts || replies == 0) {
    highestSenderSequence = sequence;
    itsSenderStamp = stamp;
  }
}

Sources::Source& Sources::use(const Ip& peer) {
  Source& source = sources_.use(sourceOf(peer), [this] { return Source{Allowance(ofEach_), {}}; });
  if (sources_.size() > limits_.sources) dropOldest();
  return source;
}

std::shared_ptr<ReflectedSession> Sources::session(Source& source, const SessionKey& key) {
  auto session = source.sessions.use(key, [this] {
    ++sessions_;
    return std::make_shared<ReflectedSession>();
  });
  if (source.sessions.size() > limits_.sessionsOfSource) {
    source.sessions.dropOldest();
    --sessions_;
  }
  while (sessions_ > limits_.sessions && sources_.size() > 1) dropOldest();
  return session;
}

void Sources::dropOldest() {
  sessions_ -= sources_.oldest().sessions.size();
  sources_.dropOldest();
}

}  // namespace pathgauge
