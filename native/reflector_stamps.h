#pragma once

#include <deque>
#include <memory>

#include "reflector_state.h"

namespace pathgauge {

// Brings the kernel's send stamp of each reply to its session. A doubtful stamp is left out.
class ReplyStamps {
 public:
  explicit ReplyStamps(StampedSocket& socket) : socket_(socket) {}

  // Sends the session's latest reply and asks for its stamp. Returns 0 or the errno.
  int send(std::span<uint8_t> reply, const Ends& ends, uint8_t tos,
           const std::shared_ptr<ReflectedSession>& session, std::chrono::nanoseconds now);
  void collect(std::chrono::nanoseconds now);

 private:
  struct Awaited {
    // Null once the best stamp has come.
    std::shared_ptr<ReflectedSession> session;
    uint64_t reply;
    std::chrono::nanoseconds sent;
  };

  StampedSocket& socket_;
  std::deque<Awaited> awaited_;
  uint32_t firstNumber_ = 0;
  // A failed send may or may not have used up a number. No stamp is asked for until those before
  // it have come and the numbers can begin again.
  bool numbersInDoubt_ = false;
};

}  // namespace pathgauge
