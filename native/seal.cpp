#include "seal.h"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "openssl.h"

namespace pathgauge {
namespace {

constexpr size_t kBlock = 16;
constexpr size_t kHmacBytes = 16;
constexpr std::array<uint8_t, kBlock> kZeroIv{};

template <typename Context>
using Owned = std::unique_ptr<Context, void (*)(Context*)>;
using Digest = std::array<uint8_t, 32>;

void check(const SealPlan& plan) {
  if (plan.hmacKey.empty()) throw std::invalid_argument("a seal needs an HMAC key");
  if (plan.encryptedBytes % kBlock != 0 ||
      (plan.encryptedBytes > 0 && plan.aesKey.size() != kBlock)) {
    throw std::invalid_argument("a seal encrypts whole blocks, with a key of 16 bytes");
  }
  if (plan.hmacAt < std::max(plan.signedBytes, plan.encryptedBytes)) {
    throw std::invalid_argument("a seal's HMAC must follow what it covers");
  }
}

}  // namespace

struct Seal::State {
  explicit State(const SealPlan& plan)
      : encryptedBytes(plan.encryptedBytes), signedBytes(plan.signedBytes), hmacAt(plan.hmacAt) {
    const auto key = [&](OpenSsl::CipherContext* context, int encrypt) {
      return context &&
             ssl.initCipher(context, ssl.aes128Cbc(), nullptr, plan.aesKey.data(), kZeroIv.data(),
                            encrypt) &&
             ssl.setPadding(context, 0);
    };
    const bool keyed =
        hmac &&
        ssl.initHmac(hmac.get(), plan.hmacKey.data(), static_cast<int>(plan.hmacKey.size()),
                     plan.sha256 ? ssl.sha256() : ssl.sha1(), nullptr) &&
        (encryptedBytes == 0 || (key(encryptor.get(), 1) && key(decryptor.get(), 0)));
    if (!keyed) throw std::runtime_error("OpenSSL refused the keys of a secured test");
  }

  // Here and in sign, an initialization without a key keeps the one that is set.
  bool crypt(OpenSsl::CipherContext* context, uint8_t* packet) const {
    if (encryptedBytes == 0) return true;
    const int bytes = static_cast<int>(encryptedBytes);
    int written = 0;
    return ssl.initCipher(context, nullptr, nullptr, nullptr, kZeroIv.data(), -1) &&
           ssl.updateCipher(context, packet, &written, packet, bytes) && written == bytes;
  }

  bool sign(const uint8_t* packet, Digest& digest) const {
    return ssl.initHmac(hmac.get(), nullptr, 0, nullptr, nullptr) &&
           ssl.updateHmac(hmac.get(), packet, signedBytes) &&
           ssl.finishHmac(hmac.get(), digest.data(), nullptr);
  }

  const OpenSsl& ssl = OpenSsl::get();
  size_t encryptedBytes;
  size_t signedBytes;
  size_t hmacAt;
  Owned<OpenSsl::CipherContext> encryptor{ssl.newCipher(), ssl.freeCipher};
  Owned<OpenSsl::CipherContext> decryptor{ssl.newCipher(), ssl.freeCipher};
  Owned<OpenSsl::HmacContext> hmac{ssl.newHmac(), ssl.freeHmac};
};

Seal::Seal(SealPlan plan) {
  if (plan.aesKey.empty()) plan.encryptedBytes = 0;
  check(plan);
  state_ = std::make_unique<State>(plan);
}

Seal::Seal(Seal&&) noexcept = default;
Seal& Seal::operator=(Seal&&) noexcept = default;
Seal::~Seal() = default;

size_t Seal::leastBytes() const { return state_->hmacAt + kHmacBytes; }

bool Seal::covers(size_t at) const {
  return at < std::max(state_->signedBytes, state_->encryptedBytes);
}

void Seal::close(std::span<uint8_t> packet) {
  if (packet.size() < leastBytes()) throw std::invalid_argument("the packet is too short to seal");
  Digest digest;
  if (state_->sign(packet.data(), digest) &&
      state_->crypt(state_->encryptor.get(), packet.data())) {
    std::copy_n(digest.begin(), kHmacBytes, packet.data() + state_->hmacAt);
  } else {
    std::fill_n(packet.begin(), leastBytes(), 0);
  }
}

bool Seal::open(std::span<uint8_t> packet) {
  Digest digest;
  return packet.size() >= leastBytes() && state_->crypt(state_->decryptor.get(), packet.data()) &&
         state_->sign(packet.data(), digest) &&
         state_->ssl.compareInConstantTime(digest.data(), packet.data() + state_->hmacAt,
                                           kHmacBytes) == 0;
}

}  // namespace pathgauge
