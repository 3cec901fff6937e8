#pragma once

#include <time.h>

#include <chrono>

namespace pathgauge {

inline std::chrono::nanoseconds readClock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

inline std::chrono::nanoseconds wallNow() { return readClock(CLOCK_REALTIME); }
inline std::chrono::nanoseconds monotonicNow() { return readClock(CLOCK_MONOTONIC); }

// The true difference lies within `uncertainty` of `difference`, however the reader was preempted.
struct ClockGap {
  std::chrono::nanoseconds difference;
  std::chrono::nanoseconds uncertainty;
};

// Slewing moves both clocks alike, so wall minus monotonic changes only when the wall clock steps.
ClockGap measureClockGap();
inline std::chrono::nanoseconds wallMinusMonotonic() { return measureClockGap().difference; }

// What the time daemon last told the kernel, as adjtimex(2) returns it, in uniform units.
struct KernelClock {
  int state;   // TIME_*
  int status;  // STA_* bits
  std::chrono::nanoseconds estimatedError;
  std::chrono::nanoseconds maximumError;
  std::chrono::nanoseconds offset;
  std::chrono::nanoseconds ppsJitter;
  double frequencyPpm;
  std::chrono::seconds taiOffset;
};

// Never adjusts anything. Throws std::system_error where a sandbox forbids the call.
KernelClock readKernelClock();

}  // namespace pathgauge
