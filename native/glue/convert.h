#pragma once

#include <napi.h>

#include <chrono>
#include <span>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

#include "../address.h"

namespace pathgauge::glue {

// Turns the engine's exceptions into JavaScript's. A system error keeps its number in `errno`.
template <typename Call>
auto guarded(Napi::Env env, Call call) {
  try {
    return call();
  } catch (const Napi::Error&) {
    throw;
  } catch (const std::system_error& cause) {
    Napi::Error error = Napi::Error::New(env, cause.what());
    error.Set("errno", Napi::Number::New(env, -cause.code().value()));
    throw error;
  } catch (const std::exception& cause) {
    throw Napi::Error::New(env, cause.what());
  }
}

template <typename T>
std::span<T> toSpan(Napi::Value value) {
  auto array = value.As<Napi::TypedArrayOf<T>>();
  if (!value.IsTypedArray() ||
      array.TypedArrayType() != Napi::TypedArrayOf<T>::New(value.Env(), 0).TypedArrayType()) {
    throw std::invalid_argument("expected a typed array of another kind");
  }
  return {array.Data(), array.ElementLength()};
}

inline std::vector<uint8_t> toBytes(Napi::Value value) {
  const auto bytes = toSpan<uint8_t>(value);
  return {bytes.begin(), bytes.end()};
}

// Reads the properties of an argument, checking type and range.
class Fields {
 public:
  explicit Fields(Napi::Value object) : object_(object.As<Napi::Object>()) {}

  Napi::Value get(const char* name) const { return object_.Get(name); }
  bool has(const char* name) const { return !get(name).IsUndefined(); }
  bool flag(const char* name) const { return get(name).ToBoolean(); }
  std::string text(const char* name) const {
    return has(name) ? get(name).As<Napi::String>().Utf8Value() : "";
  }

  template <typename T>
  T number(const char* name, T most) const {
    const double value = get(name).As<Napi::Number>().DoubleValue();
    if (!(value >= 0 && value <= static_cast<double>(most))) {
      throw std::invalid_argument(std::string(name) + " is out of range");
    }
    return static_cast<T>(value);
  }

  std::chrono::nanoseconds duration(const char* name) const {
    return std::chrono::nanoseconds(number<int64_t>(name, int64_t{1} << 53));
  }

  // An Instant or a Monotonic.
  std::chrono::nanoseconds time(const char* name) const {
    constexpr int64_t kFurthest = int64_t{1} << 62;
    bool lossless = false;
    const int64_t value = get(name).As<Napi::BigInt>().Int64Value(&lossless);
    if (!lossless || value > kFurthest || value < -kFurthest) {
      throw std::invalid_argument(std::string(name) + " is out of range");
    }
    return std::chrono::nanoseconds(value);
  }

  // The `address` and `port` of this object.
  Address address() const {
    return Address::parse(text("address"), number<uint16_t>("port", 65535));
  }

 private:
  Napi::Object object_;
};

// One field of each row, as a typed array.
template <typename T, typename Rows, typename Pick>
Napi::TypedArrayOf<T> toColumn(Napi::Env env, const Rows& rows, Pick pick) {
  auto column = Napi::TypedArrayOf<T>::New(env, rows.size());
  T* cell = column.Data();
  for (const auto& row : rows) *cell++ = static_cast<T>(pick(row));
  return column;
}

}  // namespace pathgauge::glue
