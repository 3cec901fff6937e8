#include "tcp_socket.h"

#include <linux/tcp.h>

#include <algorithm>

namespace pathgauge {
namespace {

template <typename T>
void set(int socket, int level, int name, const T& value, const char* what) {
  checked(setsockopt(socket, level, name, &value, sizeof value), what);
}

void setText(int socket, int level, int name, const std::string& text, const char* what) {
  if (!text.empty()) checked(setsockopt(socket, level, name, text.data(), text.size()), what);
}

}  // namespace

// An accepted socket inherits all of this from its listener.
TcpSocket::TcpSocket(bool v6, const TcpOptions& options)
    : descriptor_(
          checked(socket(v6 ? AF_INET6 : AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
                  "socket")) {
  set(get(), SOL_SOCKET, SO_LINGER, linger{1, 0}, "linger");
  set(get(), v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_TCLASS : IP_TOS, options.tos, "DSCP");
  setText(get(), SOL_SOCKET, SO_BINDTODEVICE, options.interface, "interface");
  setText(get(), IPPROTO_TCP, TCP_CONGESTION, options.congestion, "congestion control");
  // Before the handshake, which fixes the window's scale.
  if (options.bufferBytes > 0) {
    set(get(), SOL_SOCKET, SO_SNDBUF, options.bufferBytes, "buffer");
    set(get(), SOL_SOCKET, SO_RCVBUF, options.bufferBytes, "buffer");
  }
}

TcpReading TcpSocket::read() const {
  tcp_info info{};
  socklen_t size = sizeof info;
  checked(getsockopt(get(), IPPROTO_TCP, TCP_INFO, &info, &size), "TCP_INFO");
  return {.bytesAcknowledged = info.tcpi_bytes_acked,
          .bytesReceived = info.tcpi_bytes_received,
          .retransmits = info.tcpi_total_retrans,
          .windowBytes = uint64_t{info.tcpi_snd_cwnd} * info.tcpi_snd_mss,
          .segmentBytes = info.tcpi_snd_mss,
          .optionBytes = info.tcpi_options & TCPI_OPT_TIMESTAMPS ? 12u : 0u,
          .rtt = std::chrono::microseconds(info.tcpi_rtt)};
}

int TcpSocket::option(int level, int name) const {
  int value = 0;
  socklen_t size = sizeof value;
  checked(getsockopt(get(), level, name, &value, &size), "getsockopt");
  return value;
}

std::string TcpSocket::congestion() const {
  char name[32]{};
  socklen_t size = sizeof name - 1;
  checked(getsockopt(get(), IPPROTO_TCP, TCP_CONGESTION, name, &size), "congestion control");
  return name;
}

void TcpSocket::limitRate(uint64_t bytesPerSecond) {
  set(get(), SOL_SOCKET, SO_MAX_PACING_RATE, bytesPerSecond, "pacing rate");
}

void TcpSocket::limitUnsent(int bytes) {
  set(get(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, bytes, "TCP_NOTSENT_LOWAT");
}

void TcpSocket::limitRetries(std::chrono::nanoseconds time) {
  // Zero would mean no limit.
  const int ms = std::clamp<int64_t>(time / std::chrono::milliseconds(1), 1, 1 << 30);
  set(get(), IPPROTO_TCP, TCP_USER_TIMEOUT, ms, "TCP_USER_TIMEOUT");
}

void TcpSocket::reset() {
  // connect(2) to no family dissolves the connection, and leaves the descriptor valid for the
  // other threads.
  const sockaddr nowhere{.sa_family = AF_UNSPEC, .sa_data = {}};
  if (connect(get(), &nowhere, sizeof nowhere) < 0) shutdown(get(), SHUT_RDWR);
}

}  // namespace pathgauge
