#include "reflector_state.h"

#include <cassert>

using namespace std::chrono_literals;
using namespace pathgauge;

namespace {

Ip ip(const char* text) { return Address::parse(text, 0).ip(); }
Ip numbered(uint32_t number) { return Ip::of(in_addr{htonl(0x0a000000 + number)}); }

std::shared_ptr<ReflectedSession> sessionOf(Sources& sources, const Ip& peer, uint16_t port) {
  return sources.session(sources.use(peer), {.peer = peer, .local = {}, .port = port});
}

int admitted(Allowance& allowance, std::chrono::nanoseconds now, double bits) {
  int count = 0;
  for (; allowance.hasRoom(now); ++count) allowance.spend(bits);
  return count;
}

void bucketsHoldOneSecond() {
  Allowance packets({100, 1e9});
  assert(admitted(packets, 1000s, 600) == 100);
  assert(admitted(packets, 1000s + 255ms, 600) == 25);
  assert(admitted(packets, 2000s, 600) == 100);

  Allowance bits({1e6, 8000});
  assert(admitted(bits, 10s, 800) == 10);
  assert(admitted(bits, 20s, 80'000) == 1);
  assert(admitted(bits, 28s, 800) == 0);
  assert(admitted(bits, 30s, 800) == 10);
}

void aFloodOfAddressesIsBoundedAndSparesAnActiveSender() {
  Sources sources({1, 1}, {.sources = 50, .sessions = 80, .sessionsOfSource = 10});
  const auto honest = sessionOf(sources, ip("fd00::1"), 1);
  for (uint32_t i = 0; i < 5000; ++i) {
    for (uint16_t port = 0; port <= i / 1000; ++port) sessionOf(sources, numbered(i), port);
    assert(sources.size() <= 50 && sources.sessions() <= 80);
    if (i % 10 == 0) assert(sessionOf(sources, ip("fd00::1"), 1) == honest);
  }
}

void aFloodFromOneSourceEvictsOnlyItsOwn() {
  Sources sources({1, 1}, {.sources = 50, .sessions = 80, .sessionsOfSource = 10});
  const auto honest = sessionOf(sources, numbered(1), 1);
  for (uint16_t i = 0; i < 5000; ++i) {
    Ip neighbour = ip("2001:db8::");
    neighbour.bytes[15] = static_cast<uint8_t>(i);
    sessionOf(sources, neighbour, i);
  }
  assert(sources.size() == 2 && sources.sessions() == 11);
  assert(sessionOf(sources, numbered(1), 1) == honest);
}

// Each packet is the sender's number, its stamp in milliseconds, and the reply's number.
void expectNumbers(std::initializer_list<std::array<uint32_t, 3>> packets) {
  ReflectedSession session;
  for (const auto& [sequence, ms, expected] : packets) {
    session.followSender(sequence, (uint64_t{ms} << 32) / 1000);
    ++session.replies;
    assert(session.nextSequence++ == expected);
  }
}

void onlyANewTestRestartsTheNumbers() {
  expectNumbers({{0, 10, 0}, {0, 10, 1}, {1, 20, 2}});
  expectNumbers({{1, 20, 0}, {0, 10, 1}, {3, 40, 2}, {2, 30, 3}});
  expectNumbers({{0xffffffff, 10, 0}, {0, 20, 1}, {1, 30, 2}});
  expectNumbers({{0, 10, 0}, {1, 20, 1}, {0, 30, 0}, {1, 40, 1}});
  expectNumbers({{0, 10, 0}, {9, 20, 1}, {2, 5000, 0}, {3, 5010, 1}});
}

}  // namespace

int main() {
  bucketsHoldOneSecond();
  aFloodOfAddressesIsBoundedAndSparesAnActiveSender();
  aFloodFromOneSourceEvictsOnlyItsOwn();
  onlyANewTestRestartsTheNumbers();
}
