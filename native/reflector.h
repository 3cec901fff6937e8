#pragma once

#include <array>
#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "reflector_packet.h"
#include "reflector_stamps.h"
#include "reflector_state.h"
#include "seal.h"

namespace pathgauge {

struct Network {
  Ip first;
  // Of the 128 bits of an Ip.
  size_t prefixBits = 0;
};

// src/engine/reflector.ts documents these fields.
struct ReflectorPlan {
  struct Key {
    SealPlan request;
    SealPlan reply;
  };

  bool session = false;
  bool stateful = true;
  bool answersOpen = true;
  ReplyLayout open;
  ReplyLayout secured;
  std::vector<Key> keys;
  std::optional<uint8_t> dscp;
  std::vector<Network> allowed;
  std::vector<uint16_t> refusedPorts;
  Rates ofSource;
  Rates inAll;
  int bufferBytes = 0;
  // On the monotonic clock. Nothing is answered after it.
  std::chrono::nanoseconds deadline = std::chrono::nanoseconds::max();
};

struct ReflectorClock {
  uint16_t errorEstimate = 0;
  uint8_t syncSource = 0;
  std::chrono::seconds taiOffset{};
};

// Why a datagram got no reply. src/engine/reflector.ts has the same order.
enum class Refusal : uint8_t {
  kNotAllowed,
  kNotUnicast,
  kPort,
  kShort,
  kSourceRate,
  kTotalRate,
  kForged,
  kOpen,
  kReflection,
  kSendFailed,
};

struct ReflectorTally {
  struct Refused {
    uint64_t count = 0;
    Ip last;
  };

  std::array<Refused, static_cast<size_t>(Refusal::kSendFailed) + 1> refused;
  std::optional<std::chrono::nanoseconds> lastHeard;
  int sendError = 0;
};

// Answers TWAMP and STAMP test packets on one socket.
class Reflector {
 public:
  Reflector(const SocketOptions& options, ReflectorPlan plan);

  const StampedSocket& socket() const { return socket_; }
  const ReflectorTally& tally() const { return tally_; }
  void setClock(const ReflectorClock& clock) { clock_ = clock; }
  void setMembers(std::map<Ip, Allowance> members) { members_ = std::move(members); }
  // Until then, arrivals are thrown away.
  void start() { started_ = true; }

  // Answers one datagram, and more until this monotonic time.
  void answer(std::chrono::nanoseconds until);

 private:
  struct Seals {
    explicit Seals(const ReflectorPlan::Key& key) : request(key.request), reply(key.reply) {}
    Seal request;
    Seal reply;
  };

  struct Request {
    Datagram datagram;
    Ends ends;
    std::chrono::nanoseconds now;
    // The index of the key that opened it.
    std::optional<size_t> key;
    // Null for a stranger.
    Allowance* member = nullptr;
  };

  std::optional<Refusal> handle(Request& request);
  std::optional<Refusal> screen(const Request& request) const;
  std::optional<Refusal> authenticate(Request& request);
  std::shared_ptr<ReflectedSession> sessionOf(const Request& request, Sources::Source& source,
                                              uint16_t ssid);
  std::optional<Refusal> reply(const Request& request, Sources::Source& source);
  std::optional<uint8_t> answerTlvs(const Request& request, const ReflectedSession* session,
                                    uint32_t replySequence, const WireClock& clock);
  const ReplyLayout& layoutOf(const Request& request) const {
    return request.key ? plan_.secured : plan_.open;
  }
  Sources& sourcesOf(const Request& request) { return request.member ? memberSources_ : sources_; }

  ReflectorPlan plan_;
  StampedSocket socket_;
  ReplyStamps stamps_{socket_};
  std::deque<Seals> seals_;
  Sources sources_;
  Allowance inAll_;
  std::map<Ip, Allowance> members_;
  // Apart, so that strangers cannot evict a member's sessions.
  Sources memberSources_{Rates{}};
  ReflectorClock clock_;
  ReflectorTally tally_;
  // Requests read since the socket was last found empty.
  size_t sinceEmpty_ = 0;
  bool started_ = false;
};

}  // namespace pathgauge
