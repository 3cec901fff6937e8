#include <memory>

#include "../bulk/tcp_flow.h"
#include "../bulk/tcp_setup.h"
#include "convert.h"
#include "exports.h"

namespace pathgauge::glue {
namespace {

TcpSetup::Plan toSetup(const Fields& fields) {
  return {.options = {.interface = fields.text("interface"),
                      .tos = fields.has("tos") ? fields.number("tos", 255) : 0,
                      .bufferBytes =
                          fields.has("bufferBytes") ? fields.number("bufferBytes", 1 << 30) : 0,
                      .congestion = fields.text("congestion")},
          .listens = fields.flag("listens"),
          .local = fields.has("local") ? std::optional(Fields(fields.get("local")).address())
                                       : std::nullopt,
          .peer = Fields(fields.get("peer")).address(),
          .streams = fields.number<size_t>("streams", 128),
          .preamble = toBytes(fields.get("preamble"))};
}

TcpPlan toPlan(const Fields& fields) {
  const TcpWindow window{fields.duration("omit"), fields.duration("duration"),
                         fields.duration("interval")};
  if (window.interval < std::chrono::milliseconds(10)) {
    throw std::invalid_argument("interval is out of range");
  }
  return {.sends = fields.flag("sends"),
          .window = window,
          .overrun = fields.duration("overrun"),
          .deadline = fields.time("deadline"),
          .bytesPerSecond = fields.number("bitsPerSecond", 1e14) / 8};
}

Napi::Array toArray(Napi::Env env, const std::vector<uint64_t>& counts) {
  auto array = Napi::Array::New(env);
  for (const uint64_t count : counts) array[array.Length()] = static_cast<double>(count);
  return array;
}

Napi::Object toObject(Napi::Env env, const TcpMark& mark) {
  auto object = Napi::Object::New(env);
  object["atNs"] = static_cast<double>(mark.at.count());
  object["cpuNs"] = static_cast<double>(mark.cpu.count());
  object["rttNs"] = static_cast<double>(mark.rtt.count());
  object["retransmits"] = static_cast<double>(mark.retransmits);
  object["windowBytes"] = static_cast<double>(mark.windowBytes);
  object["streamBytes"] = toArray(env, mark.streamBytes);
  return object;
}

Napi::Object toObject(Napi::Env env, const TcpSnapshot& snapshot) {
  static constexpr const char* kEnds[] = {"", "complete", "stopped", "deadline", "broken"};
  auto object = Napi::Object::New(env);
  if (snapshot.end != TcpEnd::none) object["end"] = kEnds[static_cast<int>(snapshot.end)];
  object["errno"] = snapshot.end == TcpEnd::broken ? -snapshot.error : 0;
  if (snapshot.origin) {
    object["origin"] = Napi::BigInt::New(env, static_cast<int64_t>(snapshot.origin->count()));
  }
  object["streamBytes"] = toArray(env, snapshot.streamBytes);
  auto marks = Napi::Array::New(env);
  for (const TcpMark& mark : snapshot.marks) marks[marks.Length()] = toObject(env, mark);
  object["marks"] = marks;
  auto facts = Napi::Object::New(env);
  facts["congestion"] = snapshot.facts.congestion;
  facts["bufferBytes"] = snapshot.facts.bufferBytes;
  facts["segmentBytes"] = snapshot.facts.segmentBytes;
  facts["optionBytes"] = snapshot.facts.optionBytes;
  facts["threads"] = static_cast<double>(snapshot.threads);
  object["facts"] = facts;
  return object;
}

// src/engine/tcp-flow.ts declares and documents this class.
class TcpFlowBinding : public Napi::ObjectWrap<TcpFlowBinding> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "TcpFlow",
                       {InstanceMethod("port", &TcpFlowBinding::port),
                        InstanceMethod("advance", &TcpFlowBinding::advance),
                        InstanceMethod("start", &TcpFlowBinding::start),
                        InstanceMethod("snapshot", &TcpFlowBinding::snapshot),
                        InstanceMethod("stop", &TcpFlowBinding::stop),
                        InstanceMethod("close", &TcpFlowBinding::close)});
  }

  explicit TcpFlowBinding(const Napi::CallbackInfo& call) : ObjectWrap(call) {
    guarded(call.Env(), [&] { setup_ = std::make_unique<TcpSetup>(toSetup(Fields(call[0]))); });
  }

 private:
  TcpSetup& setup() {
    if (!setup_) throw std::logic_error("the flow is closed");
    return *setup_;
  }

  Napi::Value port(const Napi::CallbackInfo& call) {
    return guarded(call.Env(), [&] { return Napi::Number::New(call.Env(), setup().port()); });
  }

  Napi::Value advance(const Napi::CallbackInfo& call) {
    return guarded(call.Env(), [&] { return Napi::Number::New(call.Env(), setup().advance()); });
  }

  void start(const Napi::CallbackInfo& call) {
    guarded(call.Env(), [&] {
      const TcpPlan plan = toPlan(Fields(call[0]));
      flow_ = std::make_unique<TcpFlow>(setup().take(), plan);
    });
  }

  Napi::Value snapshot(const Napi::CallbackInfo& call) {
    return guarded(call.Env(), [&] {
      if (!flow_) throw std::logic_error("the flow is not running");
      return toObject(call.Env(), flow_->snapshot());
    });
  }

  void stop(const Napi::CallbackInfo& call) {
    if (flow_) guarded(call.Env(), [&] { flow_->stop(); });
  }

  void close(const Napi::CallbackInfo&) {
    flow_.reset();
    setup_.reset();
  }

  std::unique_ptr<TcpSetup> setup_;
  std::unique_ptr<TcpFlow> flow_;
};

}  // namespace

void exportTcpFlow(Napi::Env env, Napi::Object exports) {
  exports["TcpFlow"] = TcpFlowBinding::define(env);
}

}  // namespace pathgauge::glue
