#include "../descriptor.h"
#include "convert.h"
#include "exports.h"

namespace pathgauge::glue {
namespace {

// Node cannot tie a TCP socket to an interface. This opens one that is, and starts to connect it.
Napi::Value connectThrough(const Napi::CallbackInfo& call) {
  return guarded(call.Env(), [&] {
    const Fields fields(call[0]);
    const Address peer = fields.address();
    const std::string interface = fields.text("interface");
    Descriptor tcp(checked(
        socket(peer.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), "socket"));
    if (setsockopt(tcp.get(), SOL_SOCKET, SO_BINDTODEVICE, interface.data(), interface.size()) <
        0) {
      throwErrno("interface " + interface);
    }
    if (fields.has("source")) {
      const Address source = Address::parse(fields.text("source"), 0);
      checked(bind(tcp.get(), &source.any, source.size()), "bind");
    }
    if (connect(tcp.get(), &peer.any, peer.size()) < 0 && errno != EINPROGRESS)
      throwErrno("connect");
    return Napi::Number::New(call.Env(), tcp.release());
  });
}

}  // namespace

void exportControlSocket(Napi::Env env, Napi::Object exports) {
  exports["connectThrough"] = Napi::Function::New(env, connectThrough);
}

}  // namespace pathgauge::glue
