#pragma once

#include <chrono>
#include <list>
#include <map>
#include <memory>

#include "stamped_socket.h"

namespace pathgauge {

struct Rates {
  double packetsPerSecond = 0;
  double bitsPerSecond = 0;
};

// Token buckets for packets and for bits, each of which holds one second's worth.
class Allowance {
 public:
  explicit Allowance(Rates rates) : rates_(rates), left_(rates) {}

  // Any credit admits a packet, so that one larger than the bucket passes and leaves a debt.
  bool hasRoom(std::chrono::nanoseconds now);
  void spend(double bits);

 private:
  Rates rates_;
  Rates left_;
  std::chrono::nanoseconds filled_{};
};

// A map that knows which entry was used longest ago. A tree, since strangers choose the keys.
template <typename Key, typename Value>
class RecentlyUsed {
 public:
  template <typename Make>
  Value& use(const Key& key, Make make) {
    const auto [place, isNew] = index_.try_emplace(key);
    if (isNew) place->second = entries_.emplace(entries_.end(), key, make());
    entries_.splice(entries_.end(), entries_, place->second);
    return place->second->second;
  }

  size_t size() const { return entries_.size(); }
  Value& oldest() { return entries_.front().second; }
  void dropOldest() {
    index_.erase(entries_.front().first);
    entries_.pop_front();
  }

 private:
  using Entries = std::list<std::pair<Key, Value>>;
  Entries entries_;
  std::map<Key, typename Entries::iterator> index_;
};

// What a stateful reflector remembers of one sender (RFC 8762 §4).
struct ReflectedSession {
  uint32_t nextSequence = 0;
  // When the reply before `nextSequence` left, once the kernel has told.
  Stamp lastSent;
  bool awaitsStamp = false;
  // Counts every reply, across restarts, so that a late stamp finds no other reply.
  uint64_t replies = 0;
  uint32_t highestSenderSequence = 0;
  uint64_t itsSenderStamp = 0;

  // Begins again at 0 for a new test from the same port. A duplicate or a reordered packet has a
  // low number too, but never a later stamp.
  void followSender(uint32_t sequence, uint64_t stamp);
};

struct SessionKey {
  Ip peer;
  Ip local;
  uint32_t zone = 0;
  uint16_t port = 0;
  uint16_t ssid = 0;
  // So that an open packet with a forged address cannot disturb an authenticated session.
  bool authenticated = false;

  auto operator<=>(const SessionKey&) const = default;
};

struct StateLimits {
  size_t sources = 16384;
  size_t sessions = 65536;
  size_t sessionsOfSource = 1024;
};

// The senders heard most recently. One that opens session after session evicts only its own.
class Sources {
 public:
  struct Source {
    Allowance allowance;
    RecentlyUsed<SessionKey, std::shared_ptr<ReflectedSession>> sessions;
  };

  explicit Sources(Rates ofEach, StateLimits limits = {}) : ofEach_(ofEach), limits_(limits) {}

  // Valid until the next call.
  Source& use(const Ip& peer);
  std::shared_ptr<ReflectedSession> session(Source& source, const SessionKey& key);

  size_t size() const { return sources_.size(); }
  size_t sessions() const { return sessions_; }

 private:
  void dropOldest();

  Rates ofEach_;
  StateLimits limits_;
  RecentlyUsed<Ip, Source> sources_;
  size_t sessions_ = 0;
};

}  // namespace pathgauge
