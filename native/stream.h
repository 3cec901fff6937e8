#pragma once

#include <mutex>
#include <optional>
#include <stdexcept>

#include "receiver.h"
#include "sender.h"
#include "timing_thread.h"

namespace pathgauge {

// One socket of a light test, which sends, receives or both. Two threads share it.
class Stream : public Task {
 public:
  struct Parts {
    explicit Parts(const SocketOptions& options) : socket(options) {}
    StampedSocket socket;
    std::optional<Sender> sender;
    std::optional<Receiver> receiver;
  };

  explicit Stream(const SocketOptions& options) : parts_(std::in_place, options) {}

  // Runs `use` with the timing thread kept out, so it has to be brief.
  template <typename Use>
  auto with(Use use) {
    const std::lock_guard lock(mutex_);
    return use(parts_.value());
  }

  // No packet leaves after this returns, and the port is free.
  void close() {
    const std::lock_guard lock(mutex_);
    parts_.reset();
  }

  std::optional<Due> act(std::chrono::nanoseconds now) override {
    const std::lock_guard lock(mutex_);
    if (!parts_ || !parts_->sender) return std::nullopt;
    Sender& sender = *parts_->sender;
    const auto horizon = sender.precise() ? now + kHeadStart : now;
    if (const auto due = sender.due(); due && *due <= horizon) sender.sendNext(now);
    const auto due = sender.due();
    return due ? std::optional<Due>({*due, sender.precise(), sender.slack()}) : std::nullopt;
  }

  bool drain() override {
    constexpr size_t kBatches = 8;
    // If JavaScript holds the lock it is most likely draining the socket itself.
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || !parts_ || !parts_->receiver) return false;
    // Waiting send stamps would keep the socket readable.
    if (parts_->sender) parts_->sender->collectStamps();
    return parts_->receiver->drain(kBatches);
  }

 private:
  std::mutex mutex_;
  std::optional<Parts> parts_;
};

}  // namespace pathgauge
