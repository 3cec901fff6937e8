#pragma once

#include <napi.h>

namespace pathgauge::glue {

void exportClock(Napi::Env env, Napi::Object exports);
void exportStream(Napi::Env env, Napi::Object exports);
void exportReflector(Napi::Env env, Napi::Object exports);
void exportControlSocket(Napi::Env env, Napi::Object exports);
void exportTcpFlow(Napi::Env env, Napi::Object exports);
void exportDatagramSocket(Napi::Env env, Napi::Object exports);
void exportRouteMtu(Napi::Env env, Napi::Object exports);
void exportUdpFlow(Napi::Env env, Napi::Object exports);
void exportPath(Napi::Env env, Napi::Object exports);

}  // namespace pathgauge::glue
