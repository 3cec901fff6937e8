#pragma once

#include <optional>
#include <vector>

#include "tcp_socket.h"

namespace pathgauge {

// Gathers the connections of a flow, without a thread and without blocking. The connecting end
// opens each with the preamble; the listening end keeps only those that do, from its one peer.
class TcpSetup {
 public:
  struct Plan {
    TcpOptions options;
    bool listens;
    std::optional<Address> local;
    Address peer;
    size_t streams;
    std::vector<uint8_t> preamble;
  };

  explicit TcpSetup(Plan plan);

  uint16_t port() const { return port_; }
  // Does what can be done now, and counts the connections that are ready. Throws if one failed.
  size_t advance();
  // Only when all are ready.
  std::vector<TcpSocket> take();

 private:
  struct Pending {
    TcpSocket socket;
    size_t done = 0;
    uint8_t mismatch = 0;
  };
  enum class Step { waiting, ready, refused };

  void acceptWaiting();
  Step introduce(Pending& pending);
  Step examine(Pending& pending);

  Plan plan_;
  uint16_t port_ = 0;
  std::optional<TcpSocket> listener_;
  std::vector<Pending> pending_;
  std::vector<TcpSocket> ready_;
};

}  // namespace pathgauge
