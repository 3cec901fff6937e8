#pragma once

#include <chrono>
#include <cstdint>
#include <span>

#include "wire.h"

namespace pathgauge {

// Byte offsets, as src/protocols/stamp/layout.ts has them. The first four hold in both directions.
struct ReplyLayout {
  size_t sequenceAt = 0, stampAt = 0, errorAt = 0, ssidAt = 0;
  size_t receivedAt = 0, senderSequenceAt = 0, senderStampAt = 0, senderErrorAt = 0;
  size_t senderTtlAt = 0;
  size_t requestBytes = 0, replyBytes = 0, stampBytes = 0;

  // Throws unless every field lies inside its packet.
  void check() const;
};

// The reflector's clock, in the format of one sender.
struct WireClock {
  TimeFormat format = TimeFormat::kNtp;
  std::chrono::seconds taiOffset{};

  void write(std::span<uint8_t> bytes, size_t at, std::chrono::nanoseconds wall) const;
};

struct ReplyHead {
  uint32_t sequence = 0;
  uint16_t errorEstimate = 0;
  uint16_t ssid = 0;
  std::chrono::nanoseconds received{};
  uint8_t ttl = 0;
};

// What follows the head of a reply.
enum class Tail {
  // TWAMP: the request's padding, less its last bytes (RFC 5357 §4.2.1).
  kShifted,
  // STAMP, and TWAMP Light on its port: every byte stays where it was (RFC 8762 §4.3).
  kInPlace,
};

uint64_t readBigEndian(std::span<const uint8_t> bytes, size_t at, size_t count);

// Each of these takes a request of at least `requestBytes`.

TimeFormat formatOf(std::span<const uint8_t> request, const ReplyLayout& layout);

// Tells an open STAMP request from one of TWAMP Light, whose padding is no session id and no TLV.
bool isOpenStamp(std::span<const uint8_t> request, const ReplyLayout& layout);

// Whether it has the zeros and the HMAC of an authenticated STAMP request, whatever its key.
bool looksAuthenticated(std::span<const uint8_t> request, const ReplyLayout& secured);

// Whether a reflector made these bytes: another one, or this one, whose reply was echoed.
bool isReflection(std::span<const uint8_t> request, const ReplyLayout& layout,
                  std::chrono::nanoseconds wall, std::chrono::seconds taiOffset);

// Rewrites the request in `buffer`, which has room for `stampBytes` at least, into its reply. The
// send stamp and the HMAC are left to fill in.
std::span<uint8_t> turnAround(std::span<uint8_t> buffer, size_t length, const ReplyLayout& layout,
                              Tail tail, const ReplyHead& head, const WireClock& clock);

}  // namespace pathgauge
