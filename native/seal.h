#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace pathgauge {

struct SealPlan {
  // Empty for no cipher.
  std::vector<uint8_t> aesKey;
  std::vector<uint8_t> hmacKey;
  // The HMAC's hash, in place of SHA-1.
  bool sha256 = false;
  // AES-128-CBC from byte 0, with a zero IV.
  size_t encryptedBytes = 0;
  // The HMAC covers this much plaintext, from byte 0.
  size_t signedBytes = 0;
  // Where its first 16 bytes go.
  size_t hmacAt = 0;
};

// Signs and encrypts test packets in place. One thread at a time may use it.
class Seal {
 public:
  // Throws if the plan contradicts itself, or if the process has no OpenSSL.
  explicit Seal(SealPlan plan);
  Seal(Seal&&) noexcept;
  Seal& operator=(Seal&&) noexcept;
  ~Seal();

  // The packet must have leastBytes(). Should OpenSSL fail, they are zeroed, and no peer opens
  // them.
  void close(std::span<uint8_t> packet);
  // False for a packet that is short or forged, whose bytes then mean nothing.
  bool open(std::span<uint8_t> packet);
  size_t leastBytes() const;
  // Whether a change of the byte at this offset breaks the seal.
  bool covers(size_t at) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace pathgauge
