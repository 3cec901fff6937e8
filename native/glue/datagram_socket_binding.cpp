#include "../descriptor.h"
#include "convert.h"
#include "exports.h"

namespace pathgauge::glue {
namespace {

// Node cannot tie a UDP socket to an interface. This opens a connected one, which may be.
Napi::Value connectDatagrams(const Napi::CallbackInfo& call) {
  return guarded(call.Env(), [&] {
    const Fields fields(call[0]);
    const Address peer = fields.address();
    Descriptor udp(checked(socket(peer.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0), "socket"));
    if (fields.has("interface")) {
      const std::string name = fields.text("interface");
      checked(setsockopt(udp.get(), SOL_SOCKET, SO_BINDTODEVICE, name.data(), name.size()),
              "interface");
    }
    if (fields.has("source")) {
      const Address source = Address::parse(fields.text("source"), 0);
      checked(bind(udp.get(), &source.any, source.size()), "bind");
    }
    checked(connect(udp.get(), &peer.any, peer.size()), "connect");
    return Napi::Number::New(call.Env(), udp.release());
  });
}

}  // namespace

void exportDatagramSocket(Napi::Env env, Napi::Object exports) {
  exports["connectDatagrams"] = Napi::Function::New(env, connectDatagrams);
}

}  // namespace pathgauge::glue
