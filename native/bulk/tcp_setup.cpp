#include "tcp_setup.h"

#include <poll.h>

#include <stdexcept>

namespace pathgauge {
namespace {

// Beyond these, the oldest connection that has not shown the preamble makes room.
constexpr size_t kMostPending = 256;

}  // namespace

TcpSetup::TcpSetup(Plan plan) : plan_(std::move(plan)) {
  if (plan_.streams == 0) throw std::invalid_argument("streams is out of range");
  const auto open = [&] {
    TcpSocket socket(plan_.peer.isV6(), plan_.options);
    if (plan_.local) checked(bind(socket.get(), &plan_.local->any, plan_.local->size()), "bind");
    return socket;
  };
  if (plan_.listens) {
    listener_ = open();
    checked(listen(listener_->get(), kMostPending), "listen");
    port_ = Address::localOf(listener_->get()).port();
    return;
  }
  while (pending_.size() < plan_.streams) {
    const int socket = pending_.emplace_back(Pending{open()}).socket.get();
    if (connect(socket, &plan_.peer.any, plan_.peer.size()) < 0 && errno != EINPROGRESS) {
      throwErrno("connect");
    }
  }
  port_ = Address::localOf(pending_.front().socket.get()).port();
}

void TcpSetup::acceptWaiting() {
  for (size_t turn = 0; turn < kMostPending; turn++) {
    Address from;
    socklen_t size = sizeof from.v6;
    Descriptor accepted(accept4(listener_->get(), &from.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (accepted.get() < 0) {
      if (errno == EMFILE || errno == ENFILE) throwErrno("accept");
      return;
    }
    if (from.ip() != plan_.peer.ip()) continue;
    if (pending_.size() == kMostPending) pending_.erase(pending_.begin());
    pending_.push_back({TcpSocket(std::move(accepted))});
  }
}

TcpSetup::Step TcpSetup::introduce(Pending& pending) {
  pollfd entry{pending.socket.get(), POLLOUT, 0};
  if (poll(&entry, 1, 0) <= 0) return Step::waiting;
  errno = pending.socket.option(SOL_SOCKET, SO_ERROR);
  if (errno != 0) throwErrno("connect");
  const auto& bytes = plan_.preamble;
  const ssize_t sent =
      send(entry.fd, bytes.data() + pending.done, bytes.size() - pending.done, MSG_NOSIGNAL);
  if (sent < 0 && errno != EAGAIN) throwErrno("send");
  if (sent > 0) pending.done += sent;
  return pending.done == bytes.size() ? Step::ready : Step::waiting;
}

// The verdict comes only after the last byte, so that the preamble cannot be guessed in parts.
TcpSetup::Step TcpSetup::examine(Pending& pending) {
  std::vector<uint8_t> bytes(plan_.preamble.size() - pending.done);
  if (bytes.empty()) return Step::ready;
  const ssize_t count = recv(pending.socket.get(), bytes.data(), bytes.size(), 0);
  if (count < 0 && errno == EAGAIN) return Step::waiting;
  if (count <= 0) return Step::refused;
  for (ssize_t at = 0; at < count; at++) {
    pending.mismatch |= bytes[at] ^ plan_.preamble[pending.done++];
  }
  if (pending.done < plan_.preamble.size()) return Step::waiting;
  return pending.mismatch ? Step::refused : Step::ready;
}

size_t TcpSetup::advance() {
  if (listener_) acceptWaiting();
  for (auto at = pending_.begin(); at != pending_.end() && ready_.size() < plan_.streams;) {
    const Step step = plan_.listens ? examine(*at) : introduce(*at);
    if (step == Step::ready) ready_.push_back(std::move(at->socket));
    at = step == Step::waiting ? at + 1 : pending_.erase(at);
  }
  if (ready_.size() == plan_.streams) {
    listener_.reset();
    pending_.clear();
  }
  return ready_.size();
}

std::vector<TcpSocket> TcpSetup::take() {
  if (ready_.size() < plan_.streams) throw std::logic_error("the flow is not connected");
  return std::exchange(ready_, {});
}

}  // namespace pathgauge
