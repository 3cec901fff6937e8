#include <napi.h>

#include <system_error>

#include "../clock.h"
#include "exports.h"

namespace pathgauge::glue {
namespace {

Napi::BigInt exact(Napi::Env env, std::chrono::nanoseconds time) {
  return Napi::BigInt::New(env, static_cast<int64_t>(time.count()));
}

double number(std::chrono::nanoseconds span) { return static_cast<double>(span.count()); }

Napi::Value wallClock(const Napi::CallbackInfo& call) { return exact(call.Env(), wallNow()); }

Napi::Value clockGap(const Napi::CallbackInfo& call) {
  const ClockGap gap = measureClockGap();
  auto result = Napi::Object::New(call.Env());
  result.Set("wallMinusMonotonicNs", exact(call.Env(), gap.difference));
  result.Set("uncertaintyNs", number(gap.uncertainty));
  return result;
}

Napi::Value kernelClock(const Napi::CallbackInfo& call) {
  KernelClock clock{};
  try {
    clock = readKernelClock();
  } catch (const std::system_error&) {
    return call.Env().Null();
  }
  auto result = Napi::Object::New(call.Env());
  result.Set("state", clock.state);
  result.Set("status", clock.status);
  result.Set("estimatedErrorNs", number(clock.estimatedError));
  result.Set("maximumErrorNs", number(clock.maximumError));
  result.Set("offsetNs", number(clock.offset));
  result.Set("ppsJitterNs", number(clock.ppsJitter));
  result.Set("frequencyPpm", clock.frequencyPpm);
  result.Set("taiOffsetSeconds", static_cast<double>(clock.taiOffset.count()));
  return result;
}

}  // namespace

void exportClock(Napi::Env env, Napi::Object exports) {
  exports.Set("readWallClock", Napi::Function::New(env, wallClock));
  exports.Set("readClockGap", Napi::Function::New(env, clockGap));
  exports.Set("readKernelClock", Napi::Function::New(env, kernelClock));
}

}  // namespace pathgauge::glue
