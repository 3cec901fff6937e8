// Mutates requests and checks what must hold for any bytes. An argument sets the number of rounds.
#include "reflector_packet.h"

#include <algorithm>
#include <cassert>
#include <cstdlib>
#include <random>
#include <vector>

#include "reflector_tlv.h"

using namespace std::chrono_literals;
using namespace pathgauge;
using Bytes = std::vector<uint8_t>;

namespace {

// RFC 8762 §4.3.1 and §4.3.2.
constexpr ReplyLayout kOpen{0, 4, 12, 14, 16, 24, 28, 36, 40, 14, 41, 44};
constexpr ReplyLayout kSecured{0, 16, 24, 26, 32, 48, 64, 72, 80, 48, 112, 112};
constexpr std::chrono::nanoseconds kNow = 1'797'866'808'123'456'789ns;

std::mt19937 generator(8972);
size_t below(size_t count) { return generator() % count; }
uint8_t anyByte() { return static_cast<uint8_t>(generator()); }

Bytes wellFormed(const ReplyLayout& layout) {
  constexpr std::pair<uint8_t, uint8_t> kKinds[] = {{1, 0},  {1, 37}, {3, 4},  {3, 12},  {4, 4},
                                                    {7, 16}, {8, 16}, {2, 20}, {253, 4}, {200, 1}};
  Bytes packet(layout.stampBytes);
  std::generate_n(packet.begin(), 4, anyByte);
  std::generate_n(packet.begin() + layout.stampAt, 12, anyByte);
  for (size_t left = below(6); left > 0; --left) {
    const auto [type, length] = kKinds[below(std::size(kKinds))];
    packet.insert(packet.end(), {0x80, type, 0, length});
    std::generate_n(std::back_inserter(packet), length, anyByte);
  }
  return packet;
}

void mutate(Bytes& packet) {
  constexpr uint8_t kEdges[] = {0, 1, 3, 4, 7, 8, 15, 16, 17, 0x80, 0xff};
  const size_t at = below(packet.size());
  switch (below(6)) {
    case 0:
      packet[at] ^= 1 << below(8);
      break;
    case 1:
      packet[at] = kEdges[below(std::size(kEdges))];
      break;
    case 2:
      packet.resize(at + 1);
      break;
    case 3:
      packet.insert(packet.begin() + at, below(5), anyByte());
      break;
    case 4:
      packet.resize(packet.size() + below(below(500) == 0 ? 60'000 : 9));
      break;
    default:
      std::generate(packet.begin() + at, packet.end(), anyByte);
  }
}

// Every vector has its exact size, so that ASan sees one byte too many.
void checkTlvs(const Bytes& request) {
  const bool genuine = below(2) == 0;
  int verified = 0, signatures = 0;
  const TlvIntegrity integrity{
      below(2) == 0,
      [&](auto covered, auto hmac) {
        assert(hmac.size() == 16 && hmac.data() == covered.data() + covered.size() + 4);
        assert(std::equal(covered.begin(), covered.end(), request.begin()));
        ++verified;
        return genuine;
      },
      [&](auto, auto hmac) {
        assert(hmac.size() == 16 && genuine && verified == 1);
        std::ranges::fill(hmac, 0xee);
        ++signatures;
      }};
  Bytes reply = request;
  const auto dscp = reflectTlvs(reply, {.receivedTos = anyByte()}, below(3) ? &integrity : nullptr);
  assert(verified <= 1 && signatures <= 1 && dscp.value_or(0) < 64);
  const bool failed = verified == 1 && !genuine;
  assert(!failed || (!dscp && reply[0] & 0x20));

  // Only flags, and the values of the types that are answered, may differ.
  Bytes expected = request;
  for (size_t at = 0; at < request.size();) {
    expected[at] = reply[at];
    if (request.size() - at < 4) break;
    const size_t end = at + 4 + readBigEndian(request, at + 2, 2);
    const uint8_t type = request[at + 1];
    if (!failed && (type == 3 || type == 4 || type == 7 || type == 8)) {
      for (size_t i = at + 4; i < std::min(end, request.size()); ++i) expected[i] = reply[i];
    }
    at = end;
  }
  assert(reply == expected);
}

void checkPacket(const Bytes& request, const ReplyLayout& layout) {
  looksAuthenticated(request, kSecured);
  if (request.size() < layout.requestBytes) return;
  isReflection(request, layout, kNow, 37s);
  if (isOpenStamp(request, layout)) assert(request.size() >= layout.stampBytes);
  if (request.size() > layout.stampBytes)
    checkTlvs({request.begin() + layout.stampBytes, request.end()});

  Bytes buffer(std::max(request.size(), layout.stampBytes));
  std::ranges::copy(request, buffer.begin());
  const WireClock clock{formatOf(request, layout), 37s};
  const auto reply =
      turnAround(buffer, request.size(), layout, below(2) ? Tail::kShifted : Tail::kInPlace,
                 {.received = kNow}, clock);
  clock.write(reply, layout.stampAt, kNow + 20us);
  assert(reply.size() == std::max(request.size(), layout.replyBytes));
  assert(readBigEndian(reply, layout.senderStampAt, 8) ==
         readBigEndian(request, layout.stampAt, 8));
  // No request makes a reply that a second reflector would answer, whatever its clock shows.
  assert(isReflection(reply, layout, kNow + std::chrono::hours(below(1000)), 37s));
}

void randomPaddingIsNeitherStampNorReflection() {
  for (int round = 0; round < 20'000; ++round) {
    Bytes request(44 + below(60));
    std::ranges::generate(request, anyByte);
    assert(!isOpenStamp(request, kOpen) && !isReflection(request, kOpen, kNow, 37s));
  }
}

}  // namespace

int main(int count, char** arguments) {
  randomPaddingIsNeitherStampNorReflection();
  for (long left = count > 1 ? std::atol(arguments[1]) : 50'000; left > 0; --left) {
    const ReplyLayout& layout = below(2) ? kOpen : kSecured;
    Bytes packet = wellFormed(layout);
    for (size_t changes = below(5); changes > 0; --changes) mutate(packet);
    checkPacket(Bytes(packet), layout);
  }
}
