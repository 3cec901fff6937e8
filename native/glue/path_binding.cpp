#include "../path/handshake.h"
#include "../path/prober.h"
#include "convert.h"
#include "exports.h"
#include "shared_thread.h"

namespace pathgauge::glue {
namespace {

using std::chrono::nanoseconds;

PathRoute toRoute(const Fields& fields) {
  return {.peer = Fields(fields.get("peer")).address(),
          .local = Fields(fields.get("local")).address(),
          .interface = fields.text("interface"),
          .tos = fields.number("tos", 255)};
}

// A task's time on the timing thread.
template <typename Work>
class Running {
 public:
  ~Running() { stop(); }

  void start(std::shared_ptr<Work> work) {
    thread = sharedTimingThread();
    work_ = std::move(work);
    thread->add(work_);
  }

  Work& work() const {
    if (!work_) throw std::logic_error("the socket is closed");
    return *work_;
  }

  void stop() {
    if (!work_) return;
    if constexpr (requires { work_->close(); }) work_->close();
    thread->remove(work_.get());
    work_.reset();
    thread.reset();
  }

  std::shared_ptr<TimingThread> thread;

 private:
  std::shared_ptr<Work> work_;
};

// src/engine/prober.ts declares and documents this class.
class ProberBinding : public Napi::ObjectWrap<ProberBinding> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "Prober",
                       {InstanceMethod("schedule", &ProberBinding::schedule),
                        InstanceMethod("stopSending", &ProberBinding::stopSending),
                        InstanceMethod("take", &ProberBinding::take),
                        InstanceMethod("close", &ProberBinding::close)});
  }

  explicit ProberBinding(const Napi::CallbackInfo& call) : ObjectWrap(call) {
    guarded(call.Env(), [&] {
      const Fields fields(call[0]);
      const std::string kind = fields.text("socket");
      const nanoseconds drainEvery = fields.duration("drainEvery");
      origin_ = fields.time("origin");
      running_.start(std::make_shared<Prober>(ProberPlan{
          .route = toRoute(fields),
          .socket = kind == "udp" ? ProbeSocket::kUdp
                                  : (kind == "raw" ? ProbeSocket::kRaw : ProbeSocket::kPing),
          .lateLimit = fields.duration("lateLimit"),
          .precise = fields.flag("precise"),
          .bufferBytes = fields.number("bufferBytes", 1 << 28),
          .capacity = fields.number("capacity", size_t{1} << 32)}));
      running_.thread->watch(&running_.work(), running_.work().descriptor(), drainEvery);
    });
  }

 private:
  void schedule(const Napi::CallbackInfo& call) {
    guarded(call.Env(), [&] {
      const Fields fields(call[0]);
      const size_t bytes = fields.number("payloadBytes", Prober::kMostPayload);
      const int ttl = fields.number("ttl", 255);
      if (bytes < Prober::kMarkBytes) throw std::invalid_argument("payloadBytes is out of range");
      if (ttl == 0) throw std::invalid_argument("ttl is out of range");
      std::vector<ProbeOrder> orders;
      for (const double ns : toSpan<double>(fields.get("offsetsNs"))) {
        if (!(ns >= 0 && ns < 1e18)) throw std::invalid_argument("a send time is out of range");
        orders.push_back({origin_ + nanoseconds(static_cast<int64_t>(ns)), bytes, ttl});
      }
      running_.work().schedule(orders);
      running_.thread->poke(&running_.work());
    });
  }

  void stopSending(const Napi::CallbackInfo& call) {
    guarded(call.Env(), [&] { running_.work().cancel(); });
  }

  Napi::Value take(const Napi::CallbackInfo& call) {
    const Napi::Env env = call.Env();
    const auto [rows, drops] = guarded(env, [&] { return running_.work().take(); });
    std::vector<uint8_t> from;
    for (const auto& row : rows)
      from.insert(from.end(), row.from.bytes.begin(), row.from.bytes.end());
    auto batch = Napi::Object::New(env);
    batch["kind"] = toColumn<uint8_t>(env, rows, [](auto& row) { return row.kind; });
    batch["probe"] = toColumn<double>(env, rows, [](auto& row) { return row.probe; });
    batch["timeNs"] =
        toColumn<double>(env, rows, [this](auto& row) { return (row.time - origin_).count(); });
    batch["kernel"] = toColumn<uint8_t>(env, rows, [](auto& row) { return row.kernel; });
    batch["ttl"] = toColumn<uint8_t>(env, rows, [](auto& row) { return row.ttl; });
    batch["type"] = toColumn<uint8_t>(env, rows, [](auto& row) { return row.type; });
    batch["code"] = toColumn<uint8_t>(env, rows, [](auto& row) { return row.code; });
    batch["info"] = toColumn<uint32_t>(env, rows, [](auto& row) { return row.info; });
    batch["from"] = toColumn<uint8_t>(env, from, [](uint8_t byte) { return byte; });
    batch["drops"] = static_cast<double>(drops);
    return batch;
  }

  void close(const Napi::CallbackInfo&) { running_.stop(); }

  nanoseconds origin_{};
  Running<Prober> running_;
};

// src/engine/handshake.ts declares and documents this class.
class HandshakeBinding : public Napi::ObjectWrap<HandshakeBinding> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "Handshake",
                       {InstanceMethod("outcome", &HandshakeBinding::outcome),
                        InstanceMethod("close", &HandshakeBinding::close)});
  }

  explicit HandshakeBinding(const Napi::CallbackInfo& call) : ObjectWrap(call) {
    guarded(call.Env(), [&] {
      const Fields fields(call[0]);
      running_.start(std::make_shared<Handshake>(toRoute(fields), fields.duration("timeout")));
      running_.thread->poke(&running_.work());
    });
  }

 private:
  Napi::Value outcome(const Napi::CallbackInfo& call) {
    const Napi::Env env = call.Env();
    const auto found = guarded(env, [&] { return running_.work().outcome(); });
    if (!found) return env.Undefined();
    auto result = Napi::Object::New(env);
    result["errno"] = -found->error;
    result["elapsedNs"] = static_cast<double>(found->elapsed.count());
    result["roundTripNs"] = static_cast<double>(found->roundTrip.count());
    result["retransmits"] = found->retransmits;
    if (found->icmp) {
      auto icmp = Napi::Object::New(env);
      icmp["type"] = found->icmp->type;
      icmp["code"] = found->icmp->code;
      icmp["from"] =
          toColumn<uint8_t>(env, found->icmp->offender.bytes, [](uint8_t byte) { return byte; });
      result["icmp"] = icmp;
    }
    return result;
  }

  void close(const Napi::CallbackInfo&) { running_.stop(); }

  Running<Handshake> running_;
};

}  // namespace

void exportPath(Napi::Env env, Napi::Object exports) {
  exports["Prober"] = ProberBinding::define(env);
  exports["Handshake"] = HandshakeBinding::define(env);
}

}  // namespace pathgauge::glue
