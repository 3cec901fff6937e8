#pragma once

#include <optional>

#include "../seal.h"
#include "convert.h"

namespace pathgauge::glue {

// From SealOptions in src/engine/stream.ts.
inline SealPlan toSealPlan(Napi::Value value) {
  constexpr size_t kLargestDatagram = 65535;
  const Fields fields(value);
  return {.aesKey = toBytes(fields.get("aesKey")),
          .hmacKey = toBytes(fields.get("hmacKey")),
          .sha256 = fields.flag("sha256"),
          .encryptedBytes = fields.number("encryptedBytes", kLargestDatagram),
          .signedBytes = fields.number("signedBytes", kLargestDatagram),
          .hmacAt = fields.number("hmacAt", kLargestDatagram)};
}

inline std::optional<SealPlan> toOptionalSealPlan(Napi::Value value) {
  return value.IsUndefined() ? std::nullopt : std::optional(toSealPlan(value));
}

}  // namespace pathgauge::glue
