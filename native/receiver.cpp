#include "receiver.h"

#include <stdexcept>
#include <utility>

namespace pathgauge {

Receiver::Receiver(StampedSocket& socket, ReceivePlan plan)
    : socket_(socket), plan_(std::move(plan)) {
  if (!plan_.seal) return;
  seal_.emplace(*std::exchange(plan_.seal, std::nullopt));
  if (seal_->leastBytes() > plan_.headBytes) {
    throw std::invalid_argument("the seal does not fit the head");
  }
}

bool Receiver::drain(size_t batches) {
  const auto hold = [this](const Datagram& datagram) {
    if (datagram.length < plan_.leastBytes) return;
    if (seal_ && !seal_->open(datagram.head)) {
      ++forged_;
      return;
    }
    if (held_.packets.size() >= plan_.capacity) {
      ++overflow_;
      return;
    }
    held_.packets.push_back(
        {datagram.stamp, static_cast<uint16_t>(datagram.length), datagram.ttl, datagram.tos});
    held_.heads.insert(held_.heads.end(), datagram.head.begin(), datagram.head.end());
    held_.heads.resize(held_.packets.size() * plan_.headBytes);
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
  held_.forged = forged_;
  return std::exchange(held_, {});
}

}  // namespace pathgauge
