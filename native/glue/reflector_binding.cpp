#include "../reflector_task.h"
#include "convert.h"
#include "exports.h"
#include "seal_options.h"
#include "shared_thread.h"

namespace pathgauge::glue {
namespace {

template <typename Convert>
auto toList(Napi::Value value, Convert convert) {
  const auto array = value.As<Napi::Array>();
  std::vector<decltype(convert(value))> items;
  for (uint32_t i = 0; i < array.Length(); ++i) items.push_back(convert(array.Get(i)));
  return items;
}

ReplyLayout toLayout(Napi::Value value) {
  constexpr size_t kLongestHead = 1024;
  const Fields layout(value), request(layout.get("request")), reply(layout.get("reply"));
  const auto at = [&](const char* name) { return reply.number(name, kLongestHead); };
  return {.sequenceAt = at("sequenceAt"),
          .stampAt = at("stampAt"),
          .errorAt = at("errorAt"),
          .ssidAt = at("ssidAt"),
          .receivedAt = at("receivedAt"),
          .senderSequenceAt = at("senderSequenceAt"),
          .senderStampAt = at("senderStampAt"),
          .senderErrorAt = at("senderErrorAt"),
          .senderTtlAt = at("senderTtlAt"),
          .requestBytes = request.number("headBytes", kLongestHead),
          .replyBytes = at("headBytes"),
          .stampBytes = layout.number("stampBytes", kLongestHead)};
}

Rates toRates(Napi::Value value) {
  const Fields fields(value);
  return {fields.number("packetsPerSecond", 1e15), fields.number("bitsPerSecond", 1e15)};
}

Network toNetwork(Napi::Value value) {
  const Fields fields(value);
  const Ip address = Address::parse(fields.text("address"), 0).ip();
  const size_t bits = address.isV4() ? 96 + fields.number("prefix", size_t{32})
                                     : fields.number("prefix", size_t{128});
  return {address.prefix(bits), bits};
}

std::pair<Ip, Allowance> toMember(Napi::Value value) {
  return {Address::parse(Fields(value).text("address"), 0).ip(), Allowance(toRates(value))};
}

ReflectorPlan::Key toKey(Napi::Value value) {
  return {toSealPlan(Fields(value).get("request")), toSealPlan(Fields(value).get("reply"))};
}

ReflectorPlan toPlan(const Fields& fields) {
  const auto ports = toSpan<uint16_t>(fields.get("refusedPorts"));
  return {
      .session = fields.flag("session"),
      .stateful = fields.flag("stateful"),
      .answersOpen = fields.flag("answersOpen"),
      .open = toLayout(fields.get("open")),
      .secured = toLayout(fields.get("secured")),
      .keys = toList(fields.get("keys"), toKey),
      .dscp = fields.has("dscp") ? std::optional(fields.number<uint8_t>("dscp", 63)) : std::nullopt,
      .allowed = toList(fields.get("allowed"), toNetwork),
      .refusedPorts = {ports.begin(), ports.end()},
      .ofSource = toRates(fields.get("ofSource")),
      .inAll = toRates(fields.get("inAll")),
      .bufferBytes = fields.number("bufferBytes", 1 << 28),
      .deadline =
          fields.has("deadline") ? fields.time("deadline") : std::chrono::nanoseconds::max()};
}

// src/engine/reflector.ts declares and documents this class.
class ReflectorBinding : public Napi::ObjectWrap<ReflectorBinding> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "Reflector",
                       {InstanceMethod("port", &ReflectorBinding::port),
                        InstanceMethod("setClock", &ReflectorBinding::setClock),
                        InstanceMethod("setMembers", &ReflectorBinding::setMembers),
                        InstanceMethod("start", &ReflectorBinding::start),
                        InstanceMethod("tally", &ReflectorBinding::tally),
                        InstanceMethod("close", &ReflectorBinding::close)});
  }

  explicit ReflectorBinding(const Napi::CallbackInfo& call) : ObjectWrap(call) {
    guarded(call.Env(), [&] {
      const Fields fields(call[0]);
      task_ =
          std::make_shared<ReflectorTask>(SocketOptions{.local = fields.address(),
                                                        .interface = fields.text("interface"),
                                                        .ttl = fields.number("ttl", 255),
                                                        .hardwareStamps = fields.flag("hardware"),
                                                        .answers = true},
                                          toPlan(fields));
      thread_ = sharedTimingThread();
      thread_->add(task_);
      try {
        thread_->wakeOn(task_.get(),
                        task_->with([](Reflector& it) { return it.socket().descriptor(); }));
      } catch (...) {
        release();
        throw;
      }
    });
  }

  ~ReflectorBinding() override { release(); }

 private:
  template <typename Use>
  auto with(Napi::Env env, Use use) {
    if (!task_) throw Napi::Error::New(env, "the reflector is closed");
    return guarded(env, [&] { return task_->with(use); });
  }

  Napi::Value port(const Napi::CallbackInfo& call) {
    const auto read = [](Reflector& it) { return Address::localOf(it.socket().descriptor()); };
    return Napi::Number::New(call.Env(), with(call.Env(), read).port());
  }

  void setClock(const Napi::CallbackInfo& call) {
    const ReflectorClock clock = guarded(call.Env(), [&] {
      const Fields fields(call[0]);
      return ReflectorClock{fields.number<uint16_t>("errorEstimate", 0xffff),
                            fields.number<uint8_t>("syncSource", 0xff),
                            std::chrono::seconds(fields.number("taiSeconds", 1 << 20))};
    });
    with(call.Env(), [&](Reflector& it) { it.setClock(clock); });
  }

  void setMembers(const Napi::CallbackInfo& call) {
    const auto members = guarded(call.Env(), [&] { return toList(call[0], toMember); });
    with(call.Env(), [&](Reflector& it) { it.setMembers({members.begin(), members.end()}); });
  }

  void start(const Napi::CallbackInfo& call) {
    with(call.Env(), [](Reflector& it) { it.start(); });
  }

  Napi::Value tally(const Napi::CallbackInfo& call) {
    const Napi::Env env = call.Env();
    const auto [counts, drops] =
        with(env, [](Reflector& it) { return std::pair(it.tally(), it.socket().drops()); });
    auto refused = Napi::Array::New(env);
    for (const auto& [count, last] : counts.refused) {
      auto entry = Napi::Object::New(env);
      entry["count"] = static_cast<double>(count);
      entry["last"] = last.text();
      refused[refused.Length()] = entry;
    }
    auto result = Napi::Object::New(env);
    result["refused"] = refused;
    result["drops"] = drops;
    result["errno"] = -counts.sendError;
    if (counts.lastHeard) {
      result["lastHeard"] = Napi::BigInt::New(env, static_cast<int64_t>(counts.lastHeard->count()));
    }
    return result;
  }

  void close(const Napi::CallbackInfo&) { release(); }

  void release() {
    if (!thread_) return;
    task_->close();
    thread_->remove(task_.get());
    task_.reset();
    thread_.reset();
  }

  std::shared_ptr<ReflectorTask> task_;
  std::shared_ptr<TimingThread> thread_;
};

}  // namespace

void exportReflector(Napi::Env env, Napi::Object exports) {
  exports["Reflector"] = ReflectorBinding::define(env);
}

}  // namespace pathgauge::glue
