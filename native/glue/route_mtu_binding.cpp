#include <netinet/in.h>
#include <sys/socket.h>

#include "../descriptor.h"
#include "convert.h"
#include "exports.h"

namespace pathgauge::glue {
namespace {

// The MTU of a connected socket's route, which ICMP's "too big" lowers.
Napi::Value socketMtu(const Napi::CallbackInfo& call) {
  return guarded(call.Env(), [&] {
    const int fd = call[0].As<Napi::Number>().Int32Value();
    const auto option = [fd](int level, int name) {
      int value = 0;
      socklen_t size = sizeof value;
      checked(getsockopt(fd, level, name, &value, &size), "getsockopt");
      return value;
    };
    const bool six = option(SOL_SOCKET, SO_DOMAIN) == AF_INET6;
    return Napi::Number::New(call.Env(),
                             six ? option(IPPROTO_IPV6, IPV6_MTU) : option(IPPROTO_IP, IP_MTU));
  });
}

}  // namespace

void exportRouteMtu(Napi::Env env, Napi::Object exports) {
  exports["socketMtu"] = Napi::Function::New(env, socketMtu);
}

}  // namespace pathgauge::glue
