#pragma once

#include <dlfcn.h>

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>

namespace pathgauge {

// The few functions of libcrypto that seals need, the same in OpenSSL 1.1 and 3. They are looked up
// at run time, so that one prebuild uses whichever copy Node holds and links to none.
class OpenSsl {
 public:
  struct Cipher;
  struct CipherContext;
  struct Digest;
  struct HmacContext;

  static const OpenSsl& get() {
    static const OpenSsl functions;
    return functions;
  }

 private:
  struct Symbol {
    void* address;
    template <typename Function>
    operator Function*() const {
      return reinterpret_cast<Function*>(address);
    }
  };

  static Symbol find(const char* name) {
    // A program without Node, such as a test, takes the system's copy.
    static void* const library =
        dlsym(RTLD_DEFAULT, name) ? RTLD_DEFAULT : dlopen("libcrypto.so.3", RTLD_NOW);
    if (void* address = dlsym(library, name)) return {address};
    throw std::runtime_error(
        std::string("secured modes need OpenSSL, and neither this Node nor the system has ") +
        name);
  }

 public:
  const Cipher* (*aes128Cbc)() = find("EVP_aes_128_cbc");
  CipherContext* (*newCipher)() = find("EVP_CIPHER_CTX_new");
  void (*freeCipher)(CipherContext*) = find("EVP_CIPHER_CTX_free");
  int (*initCipher)(CipherContext*, const Cipher*, void* engine, const uint8_t* key,
                    const uint8_t* iv, int encrypt) = find("EVP_CipherInit_ex");
  int (*setPadding)(CipherContext*, int) = find("EVP_CIPHER_CTX_set_padding");
  int (*updateCipher)(CipherContext*, uint8_t* out, int* written, const uint8_t* in,
                      int bytes) = find("EVP_CipherUpdate");

  const Digest* (*sha1)() = find("EVP_sha1");
  const Digest* (*sha256)() = find("EVP_sha256");
  HmacContext* (*newHmac)() = find("HMAC_CTX_new");
  void (*freeHmac)(HmacContext*) = find("HMAC_CTX_free");
  int (*initHmac)(HmacContext*, const void* key, int bytes, const Digest*,
                  void* engine) = find("HMAC_Init_ex");
  int (*updateHmac)(HmacContext*, const uint8_t*, size_t) = find("HMAC_Update");
  int (*finishHmac)(HmacContext*, uint8_t* out, unsigned* written) = find("HMAC_Final");

  int (*compareInConstantTime)(const void*, const void*, size_t) = find("CRYPTO_memcmp");
};

}  // namespace pathgauge
