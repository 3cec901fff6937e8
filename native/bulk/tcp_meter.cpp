#include "tcp_meter.h"

#include <pthread.h>

#include <algorithm>

#include "../clock.h"

namespace pathgauge {

using std::chrono::nanoseconds;

void TcpMeter::addThisThread() {
  clockid_t clock{};
  if (pthread_getcpuclockid(pthread_self(), &clock) == 0) clocks_.push_back(clock);
}

void TcpMeter::begin(nanoseconds now) {
  if (origin_ || finished_) return;
  origin_ = now;
  due_ = now + window_.omit;
  markIfDue(now);
}

void TcpMeter::markIfDue(nanoseconds now) {
  if (now < due_) return;
  mark();
  const nanoseconds first = *origin_ + window_.omit;
  const nanoseconds last = first + window_.duration;
  finished_ = complete_ = now >= last;
  const nanoseconds next = first + ((now - first) / window_.interval + 1) * window_.interval;
  due_ = finished_ ? kNever : std::min(next, last);
}

void TcpMeter::finish(nanoseconds now) {
  if (finished_) return;
  if (origin_ && now >= *origin_ + window_.omit) {
    due_ = now;
    markIfDue(now);
  }
  finished_ = true;
  due_ = kNever;
}

void TcpMeter::mark() {
  TcpMark mark;
  for (const clockid_t clock : clocks_) mark.cpu += readClock(clock);
  for (const TcpSocket& socket : sockets_) {
    const TcpReading reading = socket.read();
    mark.streamBytes.push_back(sends_ ? reading.bytesAcknowledged : reading.bytesReceived);
    mark.retransmits += reading.retransmits;
    mark.windowBytes += reading.windowBytes;
    mark.rtt += reading.rtt;
  }
  mark.rtt /= sockets_.size();
  mark.at = monotonicNow() - *origin_;
  marks_.push_back(std::move(mark));
}

}  // namespace pathgauge
