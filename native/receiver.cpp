#include "receiver.h"

#include <utility>

namespace pathgauge {

bool Receiver::drain(size_t batches) {
  const auto hold = [this](const Datagram& datagram) {
    if (datagram.length < plan_.headBytes) return;
    if (held_.packets.size() >= plan_.capacity) {
      ++overflow_;
      return;
    }
    held_.packets.push_back(
        {datagram.stamp, static_cast<uint16_t>(datagram.length), datagram.ttl, datagram.tos});
    held_.heads.insert(held_.heads.end(), datagram.head.begin(), datagram.head.end());
  };
  for (size_t i = 0; i < batches; ++i) {
    if (socket_.receive(plan_.headBytes, hold) < StampedSocket::kBatch) return false;
  }
  return true;
}

Arrivals Receiver::take() {
  // Enough to empty the largest socket buffer, yet an end under a flood.
  constexpr size_t kBatches = 2048;
  drain(kBatches);
  held_.drops = socket_.drops() + overflow_;
  return std::exchange(held_, {});
}

}  // namespace pathgauge
