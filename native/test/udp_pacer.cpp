#include "bulk/udp_pacer.h"

#include <cassert>
#include <random>

using pathgauge::bulk::Pacer;

namespace {

void aStallIsMadeUpAtTwiceThePace() {
  Pacer pacer(1e6, 1);
  for (int i = 0; i < 10; ++i) assert(pacer.dueNs() == i * 1e6 && pacer.release(i * 1e6) == 1);
  assert(pacer.release(60e6) == 16);
  for (int i = 1; i < 20; ++i) {
    assert(pacer.dueNs() == 60e6 + i * 0.5e6 && pacer.release(pacer.dueNs()) == 1);
  }
  for (int i = 0; i < 100; ++i) pacer.release(pacer.dueNs());
  assert(pacer.dueNs() == 145e6 && pacer.slippedNs() == 0);
}

void aLongStallIsGivenUp() {
  Pacer pacer(1e6, 100);
  pacer.release(0);
  assert(pacer.release(1001e6) == 100 && pacer.slippedNs() == 900e6);
}

void neverRunsAheadAndKeepsTheRate(uint64_t seed) {
  std::mt19937_64 random(seed);
  const double gapNs = 0.37 * static_cast<double>(1 + random() % (1 << (seed % 22)));
  Pacer pacer(gapNs, 1);
  double sent = 0;
  for (int i = 0; i < 2000; ++i) {
    if (i == 1000) pacer.reshape(44);
    const double now = pacer.dueNs() + static_cast<double>(random() % (i % 99 ? 100 : 80'000'000));
    const auto released = static_cast<double>(pacer.release(now));
    const auto burst = static_cast<double>(pacer.burst());
    assert(released <= std::max(16.0, burst + 100e3 / gapNs + 1));
    sent += released;
    assert(sent <= now / gapNs + burst + 1e-3);
    assert(std::abs((pacer.scheduledNs() - pacer.slippedNs()) / gapNs - sent) < 1e-3);
  }
}

}  // namespace

int main() {
  aStallIsMadeUpAtTwiceThePace();
  aLongStallIsGivenUp();
  for (uint64_t seed = 1; seed <= 100; ++seed) neverRunsAheadAndKeepsTheRate(seed);
}
