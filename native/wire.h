#pragma once

#include <chrono>
#include <cstdint>
#include <span>

namespace pathgauge {

inline void writeUint32(std::span<uint8_t> bytes, size_t at, uint32_t value) {
  for (size_t i = 0; i < 4; ++i) bytes[at + i] = static_cast<uint8_t>(value >> (24 - 8 * i));
}

// Seconds since 1900, modulo 2^32, then a binary fraction (RFC 5905 §6).
inline void writeNtpTime(std::span<uint8_t> bytes, size_t at, std::chrono::nanoseconds wall) {
  constexpr uint64_t kSecondsBefore1970 = 2'208'988'800;
  constexpr uint64_t kSecond = 1'000'000'000;
  const auto ns = static_cast<uint64_t>(wall.count());
  writeUint32(bytes, at, static_cast<uint32_t>(ns / kSecond + kSecondsBefore1970));
  writeUint32(bytes, at + 4,
              static_cast<uint32_t>((((ns % kSecond) << 32) + kSecond / 2) / kSecond));
}

enum class TimeFormat : uint8_t { kNtp, kPtp };

// PTP's truncated format is seconds since 1970 and nanoseconds, on TAI (RFC 8877 §4.3). `ptpOffset`
// is how far that is ahead of the wall clock.
inline void writeTime(std::span<uint8_t> bytes, size_t at, std::chrono::nanoseconds wall,
                      TimeFormat format, std::chrono::seconds ptpOffset = {}) {
  if (format == TimeFormat::kNtp) return writeNtpTime(bytes, at, wall);
  const auto whole = std::chrono::floor<std::chrono::seconds>(wall);
  writeUint32(bytes, at, static_cast<uint32_t>((whole + ptpOffset).count()));
  writeUint32(bytes, at + 4, static_cast<uint32_t>((wall - whole).count()));
}

}  // namespace pathgauge
