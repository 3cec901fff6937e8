// Preloaded, this gives one process a false wall clock; false-clock.js describes the settings.
// The machine's clock is only ever read.

#include <dlfcn.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/timex.h>
#include <time.h>

#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <optional>

namespace {

constexpr int64_t kSecond = 1'000'000'000;

#define REAL(name)                                                                       \
  ([] {                                                                                  \
    static const auto next = reinterpret_cast<decltype(&name)>(dlsym(RTLD_NEXT, #name)); \
    return next;                                                                         \
  }())

int64_t ToNs(const timespec& time) { return time.tv_sec * kSecond + time.tv_nsec; }
timespec ToTimespec(int64_t ns) { return {ns / kSecond, ns % kSecond}; }

int64_t TrueNow() {
  timespec now;
  REAL(clock_gettime)(CLOCK_REALTIME, &now);
  return ToNs(now);
}

std::optional<int64_t> Setting(const char* name) {
  const char* text = std::getenv(name);
  if (text == nullptr) return std::nullopt;
  return std::strtoll(text, nullptr, 10);
}

struct Settings {
  int64_t start = Setting("FALSE_CLOCK_START_NS").value_or(TrueNow());
  int64_t offset = Setting("FALSE_CLOCK_OFFSET_NS").value_or(0);
  int64_t drift_ppb = Setting("FALSE_CLOCK_DRIFT_PPB").value_or(0);
  int64_t step_after = Setting("FALSE_CLOCK_STEP_AFTER_NS").value_or(0);
  int64_t step_by = Setting("FALSE_CLOCK_STEP_BY_NS").value_or(0);
  std::optional<int64_t> state = Setting("FALSE_CLOCK_STATE");
  std::optional<int64_t> status = Setting("FALSE_CLOCK_STATUS");
  std::optional<int64_t> maxerror = Setting("FALSE_CLOCK_MAXERROR");
  std::optional<int64_t> esterror = Setting("FALSE_CLOCK_ESTERROR");
  std::optional<int64_t> kernel_offset = Setting("FALSE_CLOCK_OFFSET");
  std::optional<int64_t> tai = Setting("FALSE_CLOCK_TAI");
};

// Built on first use, since another library's constructor may ask the time before ours has run.
const Settings& TheSettings() {
  static const Settings settings;
  return settings;
}

[[gnu::constructor]] void FixStart() { TheSettings(); }

int64_t DriftAt(int64_t true_ns) {
  const Settings& settings = TheSettings();
  return static_cast<int64_t>(static_cast<double>(true_ns - settings.start) * settings.drift_ppb /
                              1e9);
}

// What the false clock is ahead by. It depends on the true instant alone, so a kernel stamp that
// is read late agrees with what clock_gettime said at the time.
int64_t ErrorAt(int64_t true_ns) {
  const Settings& settings = TheSettings();
  const bool stepped = true_ns - settings.start >= settings.step_after;
  return settings.offset + DriftAt(true_ns) + (stepped ? settings.step_by : 0);
}

int64_t Falsify(int64_t true_ns) { return true_ns + ErrorAt(true_ns); }

void FalsifyStamps(msghdr* message) {
  for (cmsghdr* item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item)) {
    if (item->cmsg_level != SOL_SOCKET || item->cmsg_len < CMSG_LEN(sizeof(timespec))) continue;
    const int type = item->cmsg_type;
    if (type != SCM_TIMESTAMPING && type != SCM_TIMESTAMPNS && type != SCM_TIMESTAMP) continue;
    // All three begin with seconds and a fraction. SCM_TIMESTAMPING goes on with a NIC's stamp,
    // which is from another clock and stays as it is. Zero means that there is no stamp.
    const int64_t unit = type == SCM_TIMESTAMP ? 1000 : 1;
    timespec stamp;
    std::memcpy(&stamp, CMSG_DATA(item), sizeof stamp);
    stamp.tv_nsec *= unit;
    if (ToNs(stamp) == 0) continue;
    stamp = ToTimespec(Falsify(ToNs(stamp)));
    stamp.tv_nsec /= unit;
    std::memcpy(CMSG_DATA(item), &stamp, sizeof stamp);
  }
}

int ReadKernelClock(timex* reading) {
  if (reading->modes != 0 && reading->modes != ADJ_OFFSET_SS_READ) {
    errno = EPERM;
    return -1;
  }
  const int state = REAL(adjtimex)(reading);
  if (state < 0) return state;
  const Settings& settings = TheSettings();
  reading->status = static_cast<int>(settings.status.value_or(reading->status));
  reading->maxerror = settings.maxerror.value_or(reading->maxerror);
  reading->esterror = settings.esterror.value_or(reading->esterror);
  reading->offset = settings.kernel_offset.value_or(reading->offset);
  reading->tai = static_cast<int>(settings.tai.value_or(reading->tai));
  const timespec now = ToTimespec(Falsify(TrueNow()));
  reading->time = {now.tv_sec, reading->status & STA_NANO ? now.tv_nsec : now.tv_nsec / 1000};
  return static_cast<int>(settings.state.value_or(state));
}

}  // namespace

extern "C" {

int clock_gettime(clockid_t clock, timespec* now) noexcept {
  const int result = REAL(clock_gettime)(clock, now);
  if (result == 0 && (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)) {
    *now = ToTimespec(Falsify(ToNs(*now)));
  }
  // Both clocks count one oscillator, so they drift together.
  if (result == 0 && clock == CLOCK_MONOTONIC && TheSettings().drift_ppb != 0) {
    *now = ToTimespec(ToNs(*now) + DriftAt(TrueNow()));
  }
  return result;
}

int gettimeofday(timeval* now, void* zone) noexcept {
  const int result = REAL(gettimeofday)(now, zone);
  const timespec falsified = ToTimespec(Falsify(TrueNow()));
  *now = {falsified.tv_sec, falsified.tv_nsec / 1000};
  return result;
}

time_t time(time_t* copy) noexcept {
  const time_t now = Falsify(TrueNow()) / kSecond;
  if (copy != nullptr) *copy = now;
  return now;
}

// A deadline on the false clock has to be turned back into one on the kernel's.
int clock_nanosleep(clockid_t clock, int flags, const timespec* until, timespec* left) {
  if (clock != CLOCK_REALTIME || !(flags & TIMER_ABSTIME)) {
    return REAL(clock_nanosleep)(clock, flags, until, left);
  }
  const timespec true_until = ToTimespec(ToNs(*until) - ErrorAt(TrueNow()));
  return REAL(clock_nanosleep)(clock, flags, &true_until, left);
}

ssize_t recvmsg(int socket, msghdr* message, int flags) {
  const ssize_t size = REAL(recvmsg)(socket, message, flags);
  if (size >= 0) FalsifyStamps(message);
  return size;
}

int recvmmsg(int socket, mmsghdr* messages, unsigned capacity, int flags, timespec* timeout) {
  const int count = REAL(recvmmsg)(socket, messages, capacity, flags, timeout);
  for (int i = 0; i < count; ++i) FalsifyStamps(&messages[i].msg_hdr);
  return count;
}

int adjtimex(timex* reading) noexcept { return ReadKernelClock(reading); }
int ntp_adjtime(timex* reading) noexcept { return ReadKernelClock(reading); }
int clock_adjtime(clockid_t clock, timex* reading) noexcept {
  return clock == CLOCK_REALTIME ? ReadKernelClock(reading) : REAL(clock_adjtime)(clock, reading);
}

}  // extern "C"
