#include <algorithm>
#include <cmath>

#include "../stream.h"
#include "convert.h"
#include "exports.h"
#include "seal_options.h"
#include "shared_thread.h"

namespace pathgauge::glue {
namespace {

using std::chrono::nanoseconds;

constexpr size_t kLargestDatagram = 65535;
// A NIC's stamp is moved onto the system's clock when it is read, by recent readings of both.
constexpr nanoseconds kLongestNicWait = std::chrono::milliseconds(100);

// src/engine/stream.ts declares and documents this class.
class StreamBinding : public Napi::ObjectWrap<StreamBinding> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(
        env, "Stream",
        {method<&StreamBinding::port>("port"), method<&StreamBinding::connect>("connect"),
         method<&StreamBinding::receive>("receive"), method<&StreamBinding::send>("send"),
         method<&StreamBinding::schedule>("schedule"),
         method<&StreamBinding::replacePacket>("replacePacket"),
         method<&StreamBinding::stopSending>("stopSending"),
         method<&StreamBinding::takeSent>("takeSent"),
         method<&StreamBinding::takeReceived>("takeReceived"),
         InstanceMethod("isOpen", &StreamBinding::isOpen),
         InstanceMethod("close", &StreamBinding::close)});
  }

  explicit StreamBinding(const Napi::CallbackInfo& call) : ObjectWrap(call) {
    guarded(call.Env(), [&] {
      const Fields fields(call[0]);
      origin_ = fields.time("origin");
      stream_ = std::make_shared<Stream>(SocketOptions{.local = fields.address(),
                                                       .interface = fields.text("interface"),
                                                       .ttl = fields.number("ttl", 255),
                                                       .tos = fields.number("tos", 255),
                                                       .hardwareStamps = fields.flag("hardware")});
      thread_ = sharedTimingThread();
      thread_->add(stream_);
    });
  }

  ~StreamBinding() override { release(); }

 private:
  using Method = Napi::Value (StreamBinding::*)(Napi::Env, Napi::Value);

  template <Method kMethod>
  Napi::Value invoke(const Napi::CallbackInfo& call) {
    if (!stream_) throw Napi::Error::New(call.Env(), "the stream is closed");
    return guarded(call.Env(), [&] { return (this->*kMethod)(call.Env(), call[0]); });
  }

  template <Method kMethod>
  static PropertyDescriptor method(const char* name) {
    return InstanceMethod(name, &StreamBinding::invoke<kMethod>);
  }

  template <typename Use>
  auto withSender(Use use) {
    return stream_->with([&](Stream::Parts& parts) {
      if (!parts.sender) throw std::logic_error("the stream does not send");
      return use(*parts.sender);
    });
  }

  double sinceOrigin(nanoseconds wall) const {
    return static_cast<double>((wall - origin_).count());
  }

  Napi::Value port(Napi::Env env, Napi::Value) {
    return Napi::Number::New(env, stream_->with([](Stream::Parts& parts) {
      return Address::localOf(parts.socket.descriptor()).port();
    }));
  }

  Napi::Value connect(Napi::Env env, Napi::Value argument) {
    const Address peer = Fields(argument).address();
    stream_->with([&](Stream::Parts& parts) { parts.socket.connect(peer); });
    return env.Undefined();
  }

  Napi::Value receive(Napi::Env env, Napi::Value argument) {
    const Fields fields(argument);
    const size_t headBytes = fields.number("headBytes", kLargestDatagram);
    const ReceivePlan plan{.headBytes = headBytes,
                           .capacity = fields.number("capacity", size_t{1} << 32),
                           .leastBytes = fields.has("leastBytes")
                                             ? fields.number("leastBytes", kLargestDatagram)
                                             : headBytes,
                           .seal = toOptionalSealPlan(fields.get("seal"))};
    const int bufferBytes = fields.number("bufferBytes", 1 << 28);
    nanoseconds interval = fields.duration("drainEvery");
    stream_->with([&](Stream::Parts& parts) {
      if (parts.socket.bestSource() == StampSource::kHardware) {
        interval = std::min(interval, kLongestNicWait);
      }
      parts.receiver.emplace(parts.socket, plan);
      parts.socket.growReceiveBuffer(bufferBytes);
      thread_->watch(stream_.get(), parts.socket.descriptor(), interval);
    });
    return env.Undefined();
  }

  Napi::Value send(Napi::Env env, Napi::Value argument) {
    const Fields fields(argument);
    SendPlan plan{
        .packet = toBytes(fields.get("packet")),
        .sequenceAt = fields.number("sequenceAt", kLargestDatagram),
        .stampAt = fields.number("stampAt", kLargestDatagram),
        .start = fields.time("start"),
        .lateLimit = fields.duration("lateLimit"),
        .stampWait = fields.duration("stampWait"),
        .precise = fields.flag("precise"),
        .stampFormat = fields.text("stampFormat") == "ptp" ? TimeFormat::kPtp : TimeFormat::kNtp,
        .ptpOffset = std::chrono::seconds(
            fields.has("ptpOffsetSeconds") ? fields.number("ptpOffsetSeconds", 1000) : 0),
        .seal = toOptionalSealPlan(fields.get("seal"))};
    if (fields.has("deadline")) plan.deadline = fields.time("deadline");
    if (fields.has("slack")) plan.slack = fields.duration("slack");
    const int bufferBytes = fields.has("bufferBytes") ? fields.number("bufferBytes", 1 << 28) : 0;
    stream_->with([&](Stream::Parts& parts) {
      if (parts.sender) throw std::logic_error("the stream already sends");
      if (bufferBytes > 0) parts.socket.growSendBuffer(bufferBytes);
      parts.sender.emplace(parts.socket, std::move(plan));
    });
    return env.Undefined();
  }

  Napi::Value schedule(Napi::Env env, Napi::Value argument) {
    const auto offsetsNs = toSpan<double>(argument);
    withSender([&](Sender& sender) { sender.schedule(offsetsNs); });
    thread_->poke(stream_.get());
    return env.Undefined();
  }

  Napi::Value replacePacket(Napi::Env env, Napi::Value argument) {
    auto packet = toBytes(argument);
    withSender([&](Sender& sender) { sender.replacePacket(std::move(packet)); });
    return env.Undefined();
  }

  Napi::Value stopSending(Napi::Env env, Napi::Value) {
    withSender([](Sender& sender) { sender.cancel(); });
    return env.Undefined();
  }

  Napi::Value takeSent(Napi::Env env, Napi::Value argument) {
    const bool all = argument.ToBoolean();
    const auto [rows, error] =
        withSender([&](Sender& sender) { return std::pair(sender.take(all), sender.lastError()); });
    const auto timeIfSent = [this](const SentPacket& row, nanoseconds wall) {
      return row.stamp.source == StampSource::kNone ? NAN : sinceOrigin(wall);
    };
    auto batch = Napi::Object::New(env);
    batch["calledNs"] =
        toColumn<double>(env, rows, [&](auto& row) { return timeIfSent(row, row.called); });
    batch["sentNs"] =
        toColumn<double>(env, rows, [&](auto& row) { return timeIfSent(row, row.stamp.wall); });
    batch["source"] = toColumn<uint8_t>(env, rows, [](auto& row) { return row.stamp.source; });
    batch["errno"] = -error;
    return batch;
  }

  Napi::Value takeReceived(Napi::Env env, Napi::Value) {
    const Arrivals taken = stream_->with([](Stream::Parts& parts) {
      if (!parts.receiver) throw std::logic_error("the stream does not receive");
      return parts.receiver->take();
    });
    const auto& rows = taken.packets;
    auto batch = Napi::Object::New(env);
    batch["heads"] = toColumn<uint8_t>(env, taken.heads, [](uint8_t byte) { return byte; });
    batch["receivedNs"] =
        toColumn<double>(env, rows, [this](auto& row) { return sinceOrigin(row.stamp.wall); });
    batch["source"] = toColumn<uint8_t>(env, rows, [](auto& row) { return row.stamp.source; });
    batch["bytes"] = toColumn<uint16_t>(env, rows, [](auto& row) { return row.length; });
    batch["ttl"] = toColumn<uint8_t>(env, rows, [](auto& row) { return row.ttl; });
    batch["tos"] = toColumn<uint8_t>(env, rows, [](auto& row) { return row.tos; });
    batch["drops"] = static_cast<double>(taken.drops);
    batch["forged"] = static_cast<double>(taken.forged);
    return batch;
  }

  Napi::Value isOpen(const Napi::CallbackInfo& call) {
    return Napi::Boolean::New(call.Env(), stream_ != nullptr);
  }

  void close(const Napi::CallbackInfo&) { release(); }

  void release() {
    if (!thread_) return;
    stream_->close();
    thread_->remove(stream_.get());
    stream_.reset();
    thread_.reset();
  }

  nanoseconds origin_{};
  std::shared_ptr<Stream> stream_;
  std::shared_ptr<TimingThread> thread_;
};

}  // namespace

void exportStream(Napi::Env env, Napi::Object exports) {
  exports["Stream"] = StreamBinding::define(env);
}

}  // namespace pathgauge::glue
