#pragma once

#include <endian.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <vector>

namespace pathgauge::bulk {

// Where a packet's big-endian fields stand. src/engine/udp-flow.ts describes them.
struct Layout {
  static constexpr size_t kHeadBytes = 64;

  size_t sequenceAt = 0;
  bool wideSequence = true;
  uint64_t firstSequence = 0;
  size_t timeAt = 8;
  // Seconds and microseconds from any origin, in place of nanoseconds from the test's start.
  bool splitTime = false;
  size_t tagAt = 0;
  std::vector<uint8_t> tag;

  void check(size_t payloadBytes) const {
    const size_t end =
        std::max({sequenceAt + (wideSequence ? 8 : 4), timeAt + 8, tagAt + tag.size()});
    if (end > std::min(payloadBytes, kHeadBytes)) {
      throw std::invalid_argument("a field lies outside the packet or its first 64 bytes");
    }
  }

  void write(uint8_t* packet, uint64_t index, std::chrono::nanoseconds time) const {
    const uint64_t sequence = firstSequence + index;
    if (wideSequence) {
      store(packet + sequenceAt, htobe64(sequence));
    } else {
      store(packet + sequenceAt, htobe32(static_cast<uint32_t>(sequence)));
    }
    const auto ns = static_cast<uint64_t>(time.count());
    store(packet + timeAt, htobe64(splitTime ? (ns / kSecond) << 32 | ns % kSecond / 1000 : ns));
  }

  bool isTagged(const uint8_t* packet) const {
    return std::equal(tag.begin(), tag.end(), packet + tagAt);
  }

  // Of the indices that the sequence number could stand for, the nearest (RFC 1982).
  int64_t readIndex(const uint8_t* packet, uint64_t near) const {
    if (wideSequence) {
      return static_cast<int64_t>(be64toh(load<uint64_t>(packet + sequenceAt)) - firstSequence);
    }
    const uint64_t ahead = be32toh(load<uint32_t>(packet + sequenceAt)) - firstSequence - near;
    return static_cast<int64_t>(near) + static_cast<int32_t>(ahead);
  }

  int64_t readTimeNs(const uint8_t* packet) const {
    const uint64_t field = be64toh(load<uint64_t>(packet + timeAt));
    return static_cast<int64_t>(splitTime ? (field >> 32) * kSecond + (field & UINT32_MAX) * 1000
                                          : field);
  }

 private:
  static constexpr uint64_t kSecond = 1'000'000'000;

  template <typename T>
  static void store(uint8_t* at, T value) {
    std::memcpy(at, &value, sizeof value);
  }

  template <typename T>
  static T load(const uint8_t* at) {
    T value;
    std::memcpy(&value, at, sizeof value);
    return value;
  }
};

enum class Offload : uint8_t { kOff, kOn, kAuto };

// What both ends of a test agree on.
struct Shape {
  static constexpr uint64_t kUnlimited = uint64_t{1} << 53;

  Layout layout;
  size_t payloadBytes = 64;
  uint64_t warmUp = 0;
  uint64_t count = kUnlimited;
  Offload offload = Offload::kAuto;
  std::chrono::nanoseconds interval = std::chrono::seconds(1);
};

}  // namespace pathgauge::bulk
