#pragma once

#include "../bulk/udp_receiver.h"
#include "../bulk/udp_sender.h"
#include "convert.h"

// The options and counts of src/engine/udp-flow.ts, to and from the engine's own types.
namespace pathgauge::glue {

inline bulk::Layout toLayout(const Fields& fields) {
  constexpr size_t kHead = bulk::Layout::kHeadBytes;
  bulk::Layout layout;
  layout.sequenceAt = fields.number("sequenceAt", kHead);
  layout.wideSequence = fields.number("sequenceBits", 64) == 64;
  layout.firstSequence = fields.number("firstSequence", bulk::Shape::kUnlimited);
  layout.timeAt = fields.number("timeAt", kHead);
  layout.splitTime = fields.text("timeFormat") != "ns";
  if (fields.has("tag")) {
    const Fields tag(fields.get("tag"));
    layout.tagAt = tag.number("at", kHead);
    layout.tag = toBytes(tag.get("bytes"));
  }
  return layout;
}

inline bulk::Shape toShape(const Fields& fields) {
  using bulk::Offload;
  bulk::Shape shape;
  shape.layout = toLayout(Fields(fields.get("layout")));
  shape.payloadBytes = fields.number<size_t>("payloadBytes", 65'527);
  if (fields.has("warmUp")) shape.warmUp = fields.number<uint64_t>("warmUp", 1 << 30);
  if (fields.has("count")) shape.count = fields.number("count", bulk::Shape::kUnlimited);
  if (fields.has("intervalNs")) shape.interval = fields.duration("intervalNs");
  if (shape.interval < std::chrono::milliseconds(1)) {
    throw std::invalid_argument("intervalNs is out of range");
  }
  const std::string offload = fields.text("offload");
  shape.offload = offload == "on"    ? Offload::kOn
                  : offload == "off" ? Offload::kOff
                                     : Offload::kAuto;
  return shape;
}

inline bulk::FlowPlan toFlowPlan(const Fields& fields) {
  bulk::FlowPlan plan;
  plan.shape = toShape(fields);
  plan.gapNs = fields.number("gapNs", 1e15);
  if (fields.has("burst")) plan.burst = fields.number<uint64_t>("burst", 1'000'000);
  if (fields.has("durationNs")) plan.duration = fields.duration("durationNs");
  if (fields.has("deadline")) plan.deadline = fields.time("deadline");
  return plan;
}

// An object of numbers, which may be given as integers or durations.
class Numbers {
 public:
  explicit Numbers(Napi::Env env) : object(Napi::Object::New(env)) {}

  template <typename T>
  Numbers& operator()(const char* name, T value) {
    object[name] = static_cast<double>(value);
    return *this;
  }
  Numbers& operator()(const char* name, std::chrono::nanoseconds value) {
    return (*this)(name, value.count());
  }
  template <typename T>
  Numbers& operator()(const char* name, std::optional<T> value) {
    if (value) return (*this)(name, *value);
    object[name] = object.Env().Null();
    return *this;
  }

  Napi::Object object;
};

inline Napi::Object toCounts(Napi::Env env, const bulk::IntervalCounts& intervals,
                             const bulk::ThreadUse& use) {
  auto packets = Napi::Array::New(env);
  for (const uint64_t count : intervals.counts()) {
    packets[packets.Length()] = static_cast<double>(count);
  }
  Napi::Object byTime = Numbers(env)("widthNs", intervals.widthNs()).object;
  byTime["packets"] = packets;
  auto result = Napi::Object::New(env);
  result["intervals"] = byTime;
  result["thread"] =
      Numbers(env)("elapsedNs", use.elapsed)("cpuNs", use.cpu)("workNs", use.work).object;
  return result;
}

inline Napi::Value toValue(Napi::Env env, const bulk::SenderCounts& counts, size_t payloadBytes) {
  constexpr std::array kEndings{"", "count", "duration", "deadline", "stopped", "error"};
  Numbers set(env);
  set.object = toCounts(env, counts.intervals, counts.thread);
  set("packets", counts.packets);
  set("bytes", counts.packets * payloadBytes);
  set("droppedBySender", counts.dropped);
  set("spanNs", counts.span);
  set("batched", counts.batched);
  set("offloaded", counts.offloaded);
  set("late", counts.late);
  set("maxLatenessNs", counts.maxLatenessNs);
  set("slippedNs", counts.slippedNs);
  set("blockedNs", counts.blocked);
  set("errno", -counts.error);
  set.object["offloadRefused"] = counts.offloadRefused;
  set.object["ended"] = env.Null();
  if (counts.ended != bulk::Ending::kNone) {
    set.object["ended"] = kEndings[static_cast<size_t>(counts.ended)];
  }
  return set.object;
}

inline Napi::Value toValue(Napi::Env env, const bulk::ReceiverCounts& counts, size_t payloadBytes,
                           int bufferBytes) {
  const bulk::ArrivalCounts& arrivals = counts.arrivals;
  const auto time = [&](int64_t ns) {
    return arrivals.packets > 0 ? Napi::Value(Napi::BigInt::New(env, ns)) : env.Null();
  };
  Numbers set(env);
  set.object = toCounts(env, counts.intervals, counts.thread);
  set("packets", arrivals.packets);
  set("bytes", arrivals.packets * payloadBytes);
  set("expected", arrivals.expected);
  set("duplicates", arrivals.duplicates);
  set("reordered", arrivals.reordered);
  set("tooLate", arrivals.tooLate);
  set("warmUpPackets", arrivals.warmUpPackets);
  set("strays", arrivals.strays);
  set("droppedByHost", counts.drops);
  set("bufferBytes", bufferBytes);
  set("offloaded", arrivals.offloaded);
  set("spanNs", arrivals.lastArrivalNs - arrivals.firstArrivalNs);
  set("firstPackets", arrivals.firstPackets);
  set("jitterNs", arrivals.jitterNs);
  set.object["overflowed"] = counts.overflowed;
  set.object["firstArrival"] = time(arrivals.firstArrivalNs);
  set.object["lastArrival"] = time(arrivals.lastArrivalNs);
  return set.object;
}

// With `zero` taken from every value.
inline Napi::Value toValue(Napi::Env env, const bulk::FineHistogram& histogram, int64_t zero) {
  if (histogram.samples() == 0) return env.Null();
  Numbers set(env);
  set("samples", histogram.samples());
  set("minNs", histogram.min() - zero);
  set("maxNs", histogram.max() - zero);
  set("meanNs", histogram.mean() - static_cast<double>(zero));
  const auto bins = histogram.bins();
  set.object["fromNs"] = toColumn<double>(env, bins, [=](auto& bin) { return bin.from - zero; });
  set.object["toNs"] = toColumn<double>(env, bins, [=](auto& bin) { return bin.to - zero; });
  set.object["counts"] = toColumn<double>(env, bins, [](auto& bin) { return bin.count; });
  return set.object;
}

}  // namespace pathgauge::glue
