// The least that moves UDP datagrams: a sendmmsg loop, and a recvmmsg loop that never sleeps.
//
// Usage: udp-loop send|receive ADDRESS PORT PAYLOAD SEGMENTS SECONDS
// SEGMENTS above 1 turns on GSO and GRO. The receiver prints "ready", and at the end its rate.
#include <arpa/inet.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum { kMostMessages = 64 };

static struct iovec vectors[kMostMessages];
static struct mmsghdr messages[kMostMessages];
static char room[1 << 19];

static double now() {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void must(int result, const char* what) {
  if (result >= 0) return;
  perror(what);
  exit(1);
}

static void set(int udp, int level, int name, int value) {
  must(setsockopt(udp, level, name, &value, sizeof value), "setsockopt");
}

// Ends when nothing has come for a while, or if nothing ever does.
static void receive(int udp, int batch, int payload) {
  double bytes = 0, first = 0, last = now();
  while (now() - last < (first > 0 ? 0.3 : 10)) {
    const int count = recvmmsg(udp, messages, batch, MSG_DONTWAIT, NULL);
    if (count > 0) {
      last = now();
      for (int i = 0; i < count && first > 0; ++i) bytes += messages[i].msg_len;
      if (first == 0) first = last;
    }
    // Polling an empty socket without pause would slow the sender, and lower the bar.
    for (const double until = now() + 20e-6; count < batch && now() < until;) continue;
  }
  printf("{\"packetsPerSecond\":%.0f}\n", bytes / payload / (last - first));
}

int main(int argc, char** argv) {
  if (argc != 7) return 2;
  struct sockaddr_in address = {};
  address.sin_family = AF_INET;
  address.sin_port = htons(atoi(argv[3]));
  const int payload = atoi(argv[4]), segments = atoi(argv[5]);
  const int bytes = payload * segments, batch = segments > 1 ? 4 : kMostMessages;
  if (inet_pton(AF_INET, argv[2], &address.sin_addr) != 1) return 2;
  if (bytes < 1 || (size_t)bytes * batch > sizeof room) return 2;
  memset(room, 1, sizeof room);
  for (int i = 0; i < batch; ++i) {
    vectors[i].iov_base = room + i * bytes;
    vectors[i].iov_len = bytes;
    messages[i].msg_hdr.msg_iov = &vectors[i];
    messages[i].msg_hdr.msg_iovlen = 1;
  }

  const int udp = socket(AF_INET, SOCK_DGRAM, 0);
  must(udp, "socket");
  if (strcmp(argv[1], "send") == 0) {
    if (segments > 1) set(udp, SOL_UDP, UDP_SEGMENT, payload);
    set(udp, SOL_SOCKET, SO_SNDBUFFORCE, 16 << 20);
    must(connect(udp, (struct sockaddr*)&address, sizeof address), "connect");
    for (const double end = now() + atof(argv[6]); now() < end;) {
      must(sendmmsg(udp, messages, batch, 0), "sendmmsg");
    }
    return 0;
  }
  if (segments > 1) set(udp, SOL_UDP, UDP_GRO, 1);
  set(udp, SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20);
  must(bind(udp, (struct sockaddr*)&address, sizeof address), "bind");
  puts("ready");
  fflush(stdout);
  receive(udp, batch, payload);
}
