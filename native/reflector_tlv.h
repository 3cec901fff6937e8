#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>

namespace pathgauge {

// What a reflector can tell a sender. Sources and methods are the codes of RFC 8972 §5.4 and §5.5.
struct TlvFacts {
  uint8_t receivedTos = 0;
  uint8_t syncSource = 0;
  uint8_t receiveMethod = 0;
  uint8_t sendMethod = 0;
  // The value of a Follow-Up Telemetry TLV: zero where the previous reply's stamp is not known.
  std::array<uint8_t, 16> followUp{};
};

// The HMAC TLV (RFC 8972 §4.8). Each call gets the TLVs before it, and its value.
struct TlvIntegrity {
  // In the authenticated mode, anything but padding needs one.
  bool required = false;
  std::function<bool(std::span<const uint8_t> covered, std::span<const uint8_t> hmac)> verify;
  std::function<void(std::span<const uint8_t> covered, std::span<uint8_t> hmac)> sign;
};

// Turns the TLVs of a request into those of its reply, in place (RFC 8972 §4), and returns the
// DSCP that they ask for. Without `integrity` there is no key, and an HMAC TLV is unrecognized.
std::optional<uint8_t> reflectTlvs(std::span<uint8_t> tlvs, const TlvFacts& facts,
                                   const TlvIntegrity* integrity);

// Whether the bytes are whole TLVs, flagged as a sender has to. Random bytes all but never are.
bool areSenderTlvs(std::span<const uint8_t> bytes);

// A laxer test, which admits a faulty TLV. Random bytes pass about once in 3,000 times.
bool beginsLikeTlv(std::span<const uint8_t> bytes);

}  // namespace pathgauge
