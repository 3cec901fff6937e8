// Usage: stamp-load IPV4 COUNT GAP_NS
// Sends evenly spaced STAMP requests that ask for follow-up telemetry, and counts the replies. It
// takes no stamps, so that on a small machine the reflector is the limit and not its load.

#include <arpa/inet.h>
#include <sys/socket.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <string>

int main(int argc, char** argv) {
  using Clock = std::chrono::steady_clock;
  if (argc != 4) return 2;
  const long count = std::stol(argv[2]);
  const std::chrono::nanoseconds gap(std::stol(argv[3]));
  sockaddr_in peer{};
  peer.sin_family = AF_INET;
  peer.sin_port = htons(862);
  const int udp = socket(AF_INET, SOCK_DGRAM, 0);
  const int bufferBytes = 32 << 20;
  if (inet_pton(AF_INET, argv[1], &peer.sin_addr) != 1 ||
      setsockopt(udp, SOL_SOCKET, SO_RCVBUFFORCE, &bufferBytes, sizeof bufferBytes) < 0 ||
      connect(udp, reinterpret_cast<sockaddr*>(&peer), sizeof peer) < 0) {
    std::perror("stamp-load");
    return 1;
  }

  // RFC 8972: 0 sequence, 4 time, 12 error estimate, 14 SSID, 44 a TLV's flags, type and length.
  std::array<uint8_t, 64> request{};
  request[4] = request[13] = request[15] = 1;
  request[44] = 0x80;
  request[45] = 7;
  request[47] = 16;
  long sent = 0;
  long replies = 0;
  const auto drain = [&] {
    std::array<mmsghdr, 64> messages{};
    const int got = recvmmsg(udp, messages.data(), messages.size(), MSG_DONTWAIT, nullptr);
    if (got > 0) replies += got;
  };

  const auto start = Clock::now();
  for (long i = 0; i < count; ++i) {
    const uint32_t sequence = htonl(static_cast<uint32_t>(i));
    std::memcpy(&request[0], &sequence, sizeof sequence);
    std::memcpy(&request[8], &sequence, sizeof sequence);
    while (Clock::now() < start + i * gap) {
    }
    sent += send(udp, request.data(), request.size(), 0) > 0;
    if (i % 16 == 0) drain();
  }
  const auto end = Clock::now();
  while (replies < sent && Clock::now() < end + std::chrono::seconds(2)) drain();
  std::printf("{\"sent\":%ld,\"replies\":%ld,\"seconds\":%f}\n", sent, replies,
              std::chrono::duration<double>(end - start).count());
}
