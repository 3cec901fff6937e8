#include "handshake.h"

#include <netinet/tcp.h>
#include <poll.h>

#include <algorithm>
#include <array>

#include "../clock.h"

namespace pathgauge {

using namespace std::chrono_literals;
using std::chrono::nanoseconds;

Handshake::Handshake(const PathRoute& route, nanoseconds timeout)
    : peer_(route.peer), timeout_(timeout), socket_(openPathSocket(route, SOCK_STREAM, 0)) {}

std::optional<HandshakeOutcome> Handshake::outcome() {
  const std::lock_guard lock(mutex_);
  return outcome_;
}

std::optional<Task::Due> Handshake::act(nanoseconds) {
  const int fd = socket_.get();
  HandshakeOutcome found;
  if (!began_) {
    began_ = monotonicNow();
    if (connect(fd, &peer_.any, peer_.size()) < 0 && errno != EINPROGRESS) found.error = errno;
  }
  pollfd state{fd, POLLOUT, 0};
  poll(&state, 1, 0);
  const nanoseconds now = monotonicNow();
  found.elapsed = now - *began_;

  tcp_info info{};
  socklen_t size = sizeof info;
  getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size);
  found.retransmits = info.tcpi_total_retrans;
  found.roundTrip = std::chrono::microseconds(info.tcpi_rtt);
  std::array<uint8_t, 8> room;
  if (const auto message = readPathMessage(fd, room, MSG_ERRQUEUE)) found.icmp = message->error;

  if (found.error == 0 && !found.icmp) {
    if (state.revents != 0) {
      size = sizeof found.error;
      getsockopt(fd, SOL_SOCKET, SO_ERROR, &found.error, &size);
      // These two come only after a handshake, from a service that hangs up at once.
      if (found.error == ECONNRESET || found.error == EPIPE) found.error = 0;
    } else if (found.elapsed < timeout_) {
      return Due{now + std::max<nanoseconds>(found.elapsed / 200, 100us), false};
    } else {
      found.error = ETIMEDOUT;
    }
  }
  socket_ = Descriptor();
  const std::lock_guard lock(mutex_);
  outcome_ = found;
  return std::nullopt;
}

}  // namespace pathgauge
