#include "reflector_packet.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>

#include "reflector_tlv.h"

namespace pathgauge {
namespace {

using std::chrono::nanoseconds;

// In an error estimate: the stamps are in PTP's format (RFC 8186 §2.3).
constexpr uint16_t kZBit = 0x4000;
constexpr size_t kHmacBytes = 16;

bool isZero(std::span<const uint8_t> bytes, size_t from, size_t to) {
  return std::all_of(bytes.begin() + from, bytes.begin() + to, [](uint8_t b) { return b == 0; });
}

void writeUint16(std::span<uint8_t> bytes, size_t at, uint16_t value) {
  bytes[at] = static_cast<uint8_t>(value >> 8);
  bytes[at + 1] = static_cast<uint8_t>(value);
}

// Both formats begin with 32 bits of seconds. Random padding passes once in 500 million packets.
bool isShortlyBefore(uint64_t earlier, uint64_t later) {
  constexpr uint64_t kSpan = uint64_t{8} << 32;
  return earlier != 0 && later - earlier < kSpan;
}

}  // namespace

void ReplyLayout::check() const {
  const bool requestFits = std::max({sequenceAt + 4, stampAt + 8, errorAt + 2}) <= requestBytes;
  const bool replyFits =
      std::max({requestBytes, ssidAt + 2, receivedAt + 8, senderSequenceAt + 4, senderStampAt + 8,
                senderErrorAt + 2, senderTtlAt + 1}) <= replyBytes;
  if (!requestFits || !replyFits || replyBytes > stampBytes || sequenceAt + 4 > stampAt ||
      ssidAt + 2 + kHmacBytes > stampBytes) {
    throw std::invalid_argument("a field lies outside the packet");
  }
}

void WireClock::write(std::span<uint8_t> bytes, size_t at, nanoseconds wall) const {
  writeTime(bytes, at, wall, format, taiOffset);
}

uint64_t readBigEndian(std::span<const uint8_t> bytes, size_t at, size_t count) {
  uint64_t value = 0;
  for (const uint8_t byte : bytes.subspan(at, count)) value = value << 8 | byte;
  return value;
}

TimeFormat formatOf(std::span<const uint8_t> request, const ReplyLayout& layout) {
  return readBigEndian(request, layout.errorAt, 2) & kZBit ? TimeFormat::kPtp : TimeFormat::kNtp;
}

bool isOpenStamp(std::span<const uint8_t> request, const ReplyLayout& layout) {
  if (request.size() < layout.stampBytes) return false;
  const auto rest = request.subspan(layout.stampBytes);
  if (!isZero(request, layout.ssidAt + 2, layout.stampBytes)) return areSenderTlvs(rest);
  // Without a session id, the zeros may be TWAMP's too, and random padding may follow them.
  return rest.empty() || readBigEndian(request, layout.ssidAt, 2) != 0 || beginsLikeTlv(rest);
}

bool looksAuthenticated(std::span<const uint8_t> request, const ReplyLayout& secured) {
  const size_t hmacAt = secured.stampBytes - kHmacBytes;
  return request.size() >= secured.stampBytes &&
         isZero(request, secured.sequenceAt + 4, secured.stampAt) &&
         isZero(request, secured.ssidAt + 2, hmacAt) &&
         !isZero(request, hmacAt, secured.stampBytes);
}

bool isReflection(std::span<const uint8_t> request, const ReplyLayout& layout, nanoseconds wall,
                  std::chrono::seconds taiOffset) {
  if (request.size() < std::max(layout.receivedAt, layout.senderStampAt) + 8) return false;
  const uint64_t sent = readBigEndian(request, layout.stampAt, 8);
  const uint64_t received = readBigEndian(request, layout.receivedAt, 8);
  const uint64_t copied = readBigEndian(request, layout.senderStampAt, 8);
  // A sender that fills its packet with one pattern, or with its stamp.
  if (copied == sent) return false;
  if (isShortlyBefore(received, sent)) return true;

  // A reflector whose own stamps make no sense still returns ours.
  return std::ranges::any_of(std::array{TimeFormat::kNtp, TimeFormat::kPtp},
                             [&](TimeFormat format) {
                               std::array<uint8_t, 8> now;
                               WireClock{format, taiOffset}.write(now, 0, wall);
                               return isShortlyBefore(copied, readBigEndian(now, 0, 8));
                             });
}

std::span<uint8_t> turnAround(std::span<uint8_t> buffer, size_t length, const ReplyLayout& layout,
                              Tail tail, const ReplyHead& head, const WireClock& clock) {
  const auto sequence = static_cast<uint32_t>(readBigEndian(buffer, layout.sequenceAt, 4));
  const auto error = static_cast<uint16_t>(readBigEndian(buffer, layout.errorAt, 2));
  std::array<uint8_t, 8> stamp;
  std::copy_n(buffer.begin() + layout.stampAt, stamp.size(), stamp.begin());

  const auto reply = buffer.first(std::max(length, layout.replyBytes));
  if (tail == Tail::kShifted) {
    std::memmove(reply.data() + layout.replyBytes, reply.data() + layout.requestBytes,
                 reply.size() - layout.replyBytes);
  }
  std::fill_n(buffer.begin(), tail == Tail::kShifted ? layout.replyBytes : layout.stampBytes, 0);

  writeUint32(reply, layout.sequenceAt, head.sequence);
  writeUint16(reply, layout.errorAt,
              head.errorEstimate | (clock.format == TimeFormat::kPtp ? kZBit : 0));
  writeUint16(reply, layout.ssidAt, head.ssid);
  clock.write(reply, layout.receivedAt, head.received);
  writeUint32(reply, layout.senderSequenceAt, sequence);
  std::ranges::copy(stamp, reply.begin() + layout.senderStampAt);
  writeUint16(reply, layout.senderErrorAt, error);
  reply[layout.senderTtlAt] = head.ttl;
  return reply;
}

}  // namespace pathgauge
