#include "reflector_tlv.h"

#include <algorithm>

namespace pathgauge {
namespace {

// A TLV is a byte of flags, a byte of type, two bytes of length, and that many bytes of value.
constexpr size_t kHeaderBytes = 4;
enum Flag : uint8_t { kUnrecognized = 0x80, kMalformed = 0x40, kIntegrityFailed = 0x20 };
enum Type : uint8_t {
  kPadding = 1,
  kTimestampInformation = 3,
  kClassOfService = 4,
  kFollowUp = 7,
  kHmac = 8,
  kFirstPrivate = 252,
  kLastPrivate = 254,
};

struct Tlv {
  size_t at = 0;
  uint8_t type = 0;
  // Of a malformed one, as much as the packet holds.
  size_t valueAt = 0;
  size_t valueBytes = 0;
  bool malformed = false;

  size_t end() const { return valueAt + valueBytes; }
};

bool suitsType(uint8_t type, size_t length) {
  if (type == kClassOfService) return length == 4;
  if (type == kFollowUp || type == kHmac) return length == 16;
  const bool isPrivate = type >= kFirstPrivate && type <= kLastPrivate;
  return length >= (type == kTimestampInformation || isPrivate ? 4 : 0);
}

// Visits the TLVs up to the first malformed one. Type 0 is reserved, so a header of zeros is no
// TLV: it begins the zero padding of a TWAMP Light sender, or of one that predates RFC 8972.
template <typename Visit>
void walk(std::span<const uint8_t> bytes, Visit visit) {
  for (size_t at = 0; at < bytes.size();) {
    std::array<uint8_t, kHeaderBytes> header{};
    const size_t present = std::min(kHeaderBytes, bytes.size() - at);
    std::copy_n(bytes.begin() + at, present, header.begin());
    if (header == decltype(header){}) return;

    const size_t length = header[2] << 8 | header[3];
    const size_t room = bytes.size() - at - present;
    const Tlv tlv{
        .at = at,
        .type = header[1],
        .valueAt = at + present,
        .valueBytes = std::min(length, room),
        .malformed = present < kHeaderBytes || length > room || !suitsType(header[1], length)};
    visit(tlv);
    if (tlv.malformed) return;
    at = tlv.end();
  }
}

bool isIntact(std::span<const uint8_t> bytes, const TlvIntegrity& integrity) {
  std::optional<Tlv> hmac;
  bool onlyPadding = true;
  bool misplaced = false;
  walk(bytes, [&](const Tlv& tlv) {
    if (tlv.type == kPadding) return;
    onlyPadding = false;
    if (hmac) {
      misplaced = true;
    } else if (tlv.type == kHmac) {
      hmac = tlv;
    }
  });
  if (!hmac) return onlyPadding || !integrity.required;
  return !misplaced && !hmac->malformed &&
         integrity.verify(bytes.first(hmac->at), bytes.subspan(hmac->valueAt, hmac->valueBytes));
}

// Six bits each of the DSCP wanted and the DSCP received, two of ECN, two that are 0 where the
// wish is granted, and sixteen reserved (§4.4).
uint8_t answerClassOfService(std::span<uint8_t> value, uint8_t receivedTos) {
  const uint8_t wanted = value[0] >> 2;
  value[0] = static_cast<uint8_t>(wanted << 2 | receivedTos >> 6);
  value[1] = static_cast<uint8_t>(receivedTos << 2);
  value[2] = value[3] = 0;
  return wanted;
}

}  // namespace

std::optional<uint8_t> reflectTlvs(std::span<uint8_t> tlvs, const TlvFacts& facts,
                                   const TlvIntegrity* integrity) {
  if (integrity && !isIntact(tlvs, *integrity)) {
    walk(tlvs, [&](const Tlv& tlv) {
      tlvs[tlv.at] |= kIntegrityFailed | (tlv.malformed ? kMalformed : 0);
    });
    return std::nullopt;
  }

  std::optional<uint8_t> dscp;
  walk(tlvs, [&](const Tlv& tlv) {
    const bool known = tlv.type == kPadding || tlv.type == kTimestampInformation ||
                       tlv.type == kClassOfService || tlv.type == kFollowUp ||
                       (tlv.type == kHmac && integrity);
    tlvs[tlv.at] = (known ? 0 : kUnrecognized) | (tlv.malformed ? kMalformed : 0);
    const auto value = tlvs.subspan(tlv.valueAt, tlv.valueBytes);
    if (tlv.malformed) {
      // Its sequence number and stamp must not pass for the reflector's (§4.7).
      if (tlv.type == kFollowUp) std::fill_n(value.begin(), std::min<size_t>(value.size(), 12), 0);
    } else if (tlv.type == kTimestampInformation) {
      value[0] = value[2] = facts.syncSource;
      value[1] = facts.receiveMethod;
      value[3] = facts.sendMethod;
    } else if (tlv.type == kClassOfService) {
      // A reply has one DSCP, so a later wish for another is marked as not granted.
      const uint8_t wanted = answerClassOfService(value, facts.receivedTos);
      if (!dscp) dscp = wanted;
      if (wanted != *dscp) value[1] |= 1;
    } else if (tlv.type == kFollowUp) {
      std::ranges::copy(facts.followUp, value.begin());
    } else if (tlv.type == kHmac && integrity) {
      integrity->sign(tlvs.first(tlv.at), value);
    }
  });
  return dscp;
}

bool areSenderTlvs(std::span<const uint8_t> bytes) {
  size_t end = 0;
  bool proper = true;
  walk(bytes, [&](const Tlv& tlv) {
    proper = proper && !tlv.malformed && bytes[tlv.at] == kUnrecognized;
    end = tlv.end();
  });
  return proper && end > 0 && end == bytes.size();
}

bool beginsLikeTlv(std::span<const uint8_t> bytes) {
  bool plausible = false;
  walk(bytes, [&](const Tlv& tlv) {
    if (tlv.at > 0 || (bytes[0] & ~kUnrecognized) != 0) return;
    plausible = !tlv.malformed || (tlv.type >= kPadding && tlv.type <= kHmac);
  });
  return plausible;
}

}  // namespace pathgauge
