#include "reflector.h"

#include <algorithm>

#include "clock.h"
#include "reflector_tlv.h"

namespace pathgauge {
namespace {

using std::chrono::nanoseconds;

constexpr size_t kBacklogPackets = 500;
constexpr nanoseconds kLongestBacklog = std::chrono::milliseconds(5);

// A request becomes its reply in here. No UDP payload is longer.
std::span<uint8_t> threadBuffer() {
  thread_local std::vector<uint8_t> buffer(65536);
  return buffer;
}

// RFC 8972 §5.5: 1 is with the help of hardware, 2 by software from the local clock.
uint8_t methodOf(StampSource source) { return source == StampSource::kHardware ? 1 : 2; }

// The text that an HMAC TLV covers, then its value, with the seal that fits (RFC 8972 §4.8).
struct SignedTlvs {
  SignedTlvs(SealPlan plan, uint32_t sequence, std::span<const uint8_t> covered,
             std::span<const uint8_t> hmac)
      : bytes(4 + covered.size() + hmac.size()), seal(over(std::move(plan), 4 + covered.size())) {
    writeUint32(bytes, 0, sequence);
    std::ranges::copy(hmac, std::ranges::copy(covered, bytes.begin() + 4).out);
  }

  static SealPlan over(SealPlan plan, size_t count) {
    plan.signedBytes = plan.hmacAt = count;
    return plan;
  }

  std::vector<uint8_t> bytes;
  Seal seal;
};

}  // namespace

Reflector::Reflector(const SocketOptions& options, ReflectorPlan plan)
    : plan_(std::move(plan)), socket_(options), sources_(plan_.ofSource), inAll_(plan_.inAll) {
  plan_.open.check();
  plan_.secured.check();
  for (const auto& key : plan_.keys) {
    if (seals_.emplace_back(key).reply.leastBytes() > plan_.secured.replyBytes) {
      throw std::invalid_argument("the seal lies outside the reply");
    }
  }
  socket_.growReceiveBuffer(plan_.bufferBytes);
  // Replies that wait for an absent neighbour must leave room for the others.
  socket_.growSendBuffer(plan_.bufferBytes);
}

void Reflector::answer(nanoseconds until) {
  Request request{.datagram = {}, .ends = {}, .now = monotonicNow(), .key = {}};
  do {
    const auto datagram = socket_.receiveFrom(threadBuffer(), request.ends);
    sinceEmpty_ = datagram ? sinceEmpty_ + 1 : 0;
    if (!datagram) break;
    request.datagram = *datagram;
    request.key.reset();
    if (const auto refusal = started_ ? handle(request) : std::nullopt) {
      auto& refused = tally_.refused[static_cast<size_t>(*refusal)];
      refused = {refused.count + 1, request.ends.peer.ip()};
    }
    request.now = monotonicNow();
  } while (request.now < until);
  // Waiting send stamps would keep waking the thread.
  if (!plan_.session) stamps_.collect(request.now);
}

// The cheap checks come first, and only an admitted source takes up memory.
std::optional<Refusal> Reflector::handle(Request& request) {
  const auto member = members_.find(request.ends.peer.ip());
  request.member = member == members_.end() ? nullptr : &member->second;
  if (const auto refusal = screen(request)) return refusal;
  if (!request.member && !inAll_.hasRoom(request.now)) return Refusal::kTotalRate;
  Sources::Source& source = sourcesOf(request).use(request.ends.peer.ip());
  Allowance& allowance = request.member ? *request.member : source.allowance;
  if (!allowance.hasRoom(request.now)) return Refusal::kSourceRate;

  const size_t headerBytes = request.ends.local.isV4() ? 28 : 48;
  const size_t leastBytes = (plan_.answersOpen ? plan_.open : plan_.secured).replyBytes;
  const double bits = 8.0 * (headerBytes + std::max(request.datagram.length, leastBytes));
  // Only after the check, or packets without the key could use up the share of those with it.
  if (const auto refusal = authenticate(request)) return refusal;
  if (!request.member) inAll_.spend(bits);
  allowance.spend(bits);
  if (isReflection(request.datagram.head, layoutOf(request), wallNow(), clock_.taiOffset)) {
    return Refusal::kReflection;
  }
  tally_.lastHeard = request.now;
  return reply(request, source);
}

std::optional<Refusal> Reflector::screen(const Request& request) const {
  const Ip peer = request.ends.peer.ip();
  const uint16_t port = request.ends.peer.port();
  if (!request.ends.unicast || !peer.isUnicast()) return Refusal::kNotUnicast;
  const auto holdsPeer = [&](const Network& network) {
    return network.first.isV4() == peer.isV4() && peer.prefix(network.prefixBits) == network.first;
  };
  if (!request.member && std::ranges::none_of(plan_.allowed, holdsPeer)) {
    return Refusal::kNotAllowed;
  }
  if (port == 0 || std::ranges::count(plan_.refusedPorts, port) > 0) return Refusal::kPort;
  if (request.datagram.length < plan_.open.requestBytes) return Refusal::kShort;
  return std::nullopt;
}

std::optional<Refusal> Reflector::authenticate(Request& request) {
  const auto bytes = request.datagram.head;
  // Where an open request has its stamp, an authenticated one has zeros.
  const bool mayBeSealed = !plan_.answersOpen || readBigEndian(bytes, plan_.open.stampAt, 8) == 0;
  for (size_t key = 0; mayBeSealed && key < seals_.size(); ++key) {
    Seal& seal = seals_[key].request;
    const size_t leastBytes = plan_.session ? plan_.secured.requestBytes : plan_.secured.stampBytes;
    if (bytes.size() >= std::max(leastBytes, seal.leastBytes()) && seal.open(bytes)) {
      request.key = key;
      return std::nullopt;
    }
  }
  if (plan_.session ? !plan_.answersOpen : looksAuthenticated(bytes, plan_.secured)) {
    return Refusal::kForged;
  }
  return plan_.answersOpen ? std::nullopt : std::optional(Refusal::kOpen);
}

std::shared_ptr<ReflectedSession> Reflector::sessionOf(const Request& request,
                                                       Sources::Source& source, uint16_t ssid) {
  // A TWAMP session keeps its numbers when a NAT gives the sender another port.
  if (plan_.session) return sourcesOf(request).session(source, {});
  if (!plan_.stateful) return nullptr;
  const Address& peer = request.ends.peer;
  auto session = sourcesOf(request).session(source, {peer.ip(), request.ends.local, peer.zone(),
                                                     peer.port(), ssid, request.key.has_value()});
  const auto bytes = request.datagram.head;
  session->followSender(
      static_cast<uint32_t>(readBigEndian(bytes, layoutOf(request).sequenceAt, 4)),
      readBigEndian(bytes, layoutOf(request).stampAt, 8));
  return session;
}

std::optional<Refusal> Reflector::reply(const Request& request, Sources::Source& source) {
  const Datagram& datagram = request.datagram;
  const ReplyLayout& layout = layoutOf(request);
  const WireClock clock{formatOf(datagram.head, layout), clock_.taiOffset};
  const bool isStamp = !plan_.session && (request.key || isOpenStamp(datagram.head, layout));
  const auto ssid =
      static_cast<uint16_t>(isStamp ? readBigEndian(datagram.head, layout.ssidAt, 2) : 0);
  const auto session = sessionOf(request, source, ssid);
  const auto sequence =
      session ? session->nextSequence
              : static_cast<uint32_t>(readBigEndian(datagram.head, layout.sequenceAt, 4));

  uint8_t dscp = plan_.dscp.value_or(datagram.tos >> 2);
  if (isStamp && datagram.length > layout.stampBytes) {
    dscp = answerTlvs(request, session.get(), sequence, clock).value_or(dscp);
  }
  const auto packet = turnAround(
      threadBuffer(), datagram.length, layout, plan_.session ? Tail::kShifted : Tail::kInPlace,
      {sequence, clock_.errorEstimate, ssid, datagram.stamp.wall, datagram.ttl}, clock);
  if (session) {
    ++session->nextSequence;
    ++session->replies;
    session->lastSent = {};
  }

  const auto tos = static_cast<uint8_t>(dscp << 2);
  const nanoseconds leaving = wallNow();
  clock.write(packet, layout.stampAt, leaving);
  if (request.key) seals_[*request.key].reply.close(packet);
  // A send stamp is a third of a reply's cost. Far behind, give those up rather than packets.
  const bool behind =
      sinceEmpty_ > kBacklogPackets && leaving - datagram.stamp.wall > kLongestBacklog;
  const bool followed = isStamp && session && !behind;
  if (session) session->awaitsStamp = followed;
  if (plan_.deadline != nanoseconds::max() && monotonicNow() >= plan_.deadline) return std::nullopt;
  const int error = followed ? stamps_.send(packet, request.ends, tos, session, request.now)
                             : socket_.reply(packet, request.ends, tos, false);
  if (error == 0) return std::nullopt;
  tally_.sendError = error;
  return Refusal::kSendFailed;
}

std::optional<uint8_t> Reflector::answerTlvs(const Request& request,
                                             const ReflectedSession* session,
                                             uint32_t replySequence, const WireClock& clock) {
  const Datagram& datagram = request.datagram;
  const ReplyLayout& layout = layoutOf(request);
  TlvFacts facts{.receivedTos = datagram.tos,
                 .syncSource = clock_.syncSource,
                 .receiveMethod = methodOf(datagram.stamp.source),
                 .sendMethod = methodOf(StampSource::kUser)};
  if (session && session->awaitsStamp && session->lastSent.source < socket_.bestSource()) {
    stamps_.collect(request.now);
  }
  if (session && session->lastSent.source != StampSource::kNone) {
    writeUint32(facts.followUp, 0, session->nextSequence - 1);
    clock.write(facts.followUp, 4, session->lastSent.wall);
    facts.followUp[12] = methodOf(session->lastSent.source);
  }
  const auto tlvs = datagram.head.subspan(layout.stampBytes);
  if (plan_.keys.empty()) return reflectTlvs(tlvs, facts, nullptr);

  // An open request may protect its TLVs with any of the keys.
  const auto sequence = static_cast<uint32_t>(readBigEndian(datagram.head, layout.sequenceAt, 4));
  size_t key = request.key.value_or(0);
  const size_t end = request.key ? key + 1 : plan_.keys.size();
  const auto verify = [&](std::span<const uint8_t> covered, std::span<const uint8_t> hmac) {
    for (; key < end; ++key) {
      SignedTlvs text(plan_.keys[key].request, sequence, covered, hmac);
      if (text.seal.open(text.bytes)) return true;
    }
    return false;
  };
  const auto sign = [&](std::span<const uint8_t> covered, std::span<uint8_t> hmac) {
    SignedTlvs text(plan_.keys[key].reply, replySequence, covered, hmac);
    text.seal.close(text.bytes);
    std::ranges::copy(std::span(text.bytes).last(hmac.size()), hmac.begin());
  };
  const TlvIntegrity integrity{request.key.has_value(), std::ref(verify), std::ref(sign)};
  return reflectTlvs(tlvs, facts, &integrity);
}

}  // namespace pathgauge
