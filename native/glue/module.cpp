#include "exports.h"

namespace {

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  pathgauge::glue::exportClock(env, exports);
  pathgauge::glue::exportStream(env, exports);
  pathgauge::glue::exportReflector(env, exports);
  pathgauge::glue::exportControlSocket(env, exports);
  pathgauge::glue::exportTcpFlow(env, exports);
  pathgauge::glue::exportDatagramSocket(env, exports);
  pathgauge::glue::exportRouteMtu(env, exports);
  pathgauge::glue::exportUdpFlow(env, exports);
  pathgauge::glue::exportPath(env, exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(pathgauge, initialize)
