#include <memory>

#include "../bulk/udp_receiver.h"
#include "../bulk/udp_sender.h"
#include "convert.h"
#include "exports.h"
#include "udp_flow_values.h"

namespace pathgauge::glue {
namespace {

class UdpFlowBinding : public Napi::ObjectWrap<UdpFlowBinding> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(
        env, "UdpFlow",
        {method<&UdpFlowBinding::port>("port"), method<&UdpFlowBinding::connect>("connect"),
         method<&UdpFlowBinding::sendDatagram>("sendDatagram"),
         method<&UdpFlowBinding::readDatagram>("readDatagram"),
         method<&UdpFlowBinding::send>("send"), method<&UdpFlowBinding::receive>("receive"),
         method<&UdpFlowBinding::snapshot>("snapshot"),
         method<&UdpFlowBinding::distributions>("distributions"),
         InstanceMethod("stop", &UdpFlowBinding::stop),
         InstanceMethod("close", &UdpFlowBinding::close)});
  }

  explicit UdpFlowBinding(const Napi::CallbackInfo& call) : ObjectWrap(call) {
    guarded(call.Env(), [&] {
      const Fields fields(call[0]);
      socket_.emplace(fields.address(), fields.text("interface"),
                      fields.has("tos") ? fields.number("tos", 255) : 0);
    });
  }

 private:
  using Call = const Napi::CallbackInfo&;

  template <auto Method>
  Napi::Value whileOpen(Call call) {
    return guarded(call.Env(), [&] {
      if (!socket_) throw std::logic_error("the flow is closed");
      return (this->*Method)(call);
    });
  }

  template <auto Method>
  static PropertyDescriptor method(const char* name) {
    return InstanceMethod(name, &UdpFlowBinding::whileOpen<Method>);
  }

  Napi::Value port(Call call) {
    return Napi::Number::New(call.Env(), Address::localOf(socket_->descriptor()).port());
  }

  Napi::Value connect(Call call) {
    socket_->connect(Fields(call[0]).address());
    return {};
  }

  Napi::Value sendDatagram(Call call) {
    const auto to = call[1].IsUndefined() ? std::nullopt : std::optional(Fields(call[1]).address());
    socket_->sendDatagram(toSpan<uint8_t>(call[0]), to);
    return {};
  }

  Napi::Value readDatagram(Call call) {
    if (receiver_ && running_) throw std::logic_error("the flow is receiving");
    std::array<uint8_t, 65'536> room;
    Address from;
    const auto length = socket_->readDatagram(room, from);
    if (!length) return call.Env().Null();
    auto source = Napi::Object::New(call.Env());
    source["address"] = from.ip().text() + (from.zone() ? "%" + std::to_string(from.zone()) : "");
    source["port"] = from.port();
    auto result = Napi::Object::New(call.Env());
    result["data"] = Napi::Buffer<uint8_t>::Copy(call.Env(), room.data(), *length);
    result["from"] = source;
    return result;
  }

  void beginAnew(const bulk::Shape& shape) {
    if (running_ && (receiver_ || sender_->counts().ended == bulk::Ending::kNone)) {
      throw std::logic_error("the flow is already running");
    }
    running_ = false;
    sender_.reset();
    receiver_.reset();
    payloadBytes_ = shape.payloadBytes;
  }

  Napi::Value send(Call call) {
    const bulk::FlowPlan plan = toFlowPlan(Fields(call[0]));
    beginAnew(plan.shape);
    sender_ = std::make_unique<bulk::FlowSender>(*socket_, plan);
    running_ = true;
    return {};
  }

  Napi::Value receive(Call call) {
    const bulk::Shape shape = toShape(Fields(call[0]));
    beginAnew(shape);
    receiver_ = std::make_unique<bulk::FlowReceiver>(*socket_, shape);
    running_ = true;
    return {};
  }

  Napi::Value snapshot(Call call) {
    const Napi::Env env = call.Env();
    auto result = Napi::Object::New(env);
    result["sender"] = sender_ ? toValue(env, sender_->counts(), payloadBytes_) : env.Null();
    result["receiver"] =
        receiver_ ? toValue(env, receiver_->counts(), payloadBytes_, socket_->option(SO_RCVBUF))
                  : env.Null();
    return result;
  }

  Napi::Value distributions(Call call) {
    if (!receiver_) throw std::logic_error("the flow has not received");
    const auto [gaps, delays] = receiver_->withTally(
        [](const bulk::Tally& tally) { return std::pair(tally.interArrival(), tally.delays()); });
    auto result = Napi::Object::New(call.Env());
    // The few packets that came singly say nothing of a flow that mostly came in batches.
    const bool typical = gaps.samples() >= receiver_->counts().arrivals.offloaded;
    result["interArrival"] = typical ? toValue(call.Env(), gaps, 0) : call.Env().Null();
    result["delayVariation"] = toValue(call.Env(), delays, delays.min());
    return result;
  }

  void stop(Call) {
    if (sender_) sender_->stop();
    if (receiver_) receiver_->stop();
    running_ = false;
  }

  void close(Call) {
    sender_.reset();
    receiver_.reset();
    socket_.reset();
  }

  // Declared first, so that it outlives the threads that use it.
  std::optional<bulk::FlowSocket> socket_;
  std::unique_ptr<bulk::FlowSender> sender_;
  std::unique_ptr<bulk::FlowReceiver> receiver_;
  size_t payloadBytes_ = 0;
  bool running_ = false;
};

}  // namespace

void exportUdpFlow(Napi::Env env, Napi::Object exports) {
  exports["UdpFlow"] = UdpFlowBinding::define(env);
}

}  // namespace pathgauge::glue
