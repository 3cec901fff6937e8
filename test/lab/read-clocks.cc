// Prints, as JSON, the wall clock in seconds by every way that the false clock covers, between two
// readings of the true one.

#include <arpa/inet.h>
#include <linux/net_tstamp.h>
#include <poll.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timex.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>
#include <ctime>

namespace {

double Seconds(const timespec& time) { return time.tv_sec + time.tv_nsec / 1e9; }

double TrueNow() {
  timespec now;
  syscall(SYS_clock_gettime, CLOCK_REALTIME, &now);
  return Seconds(now);
}

// Sends a datagram to its own socket, which ends with the process, and reads the stamp.
double Stamp(int option, int value, int flags, bool batch) {
  const int fd = socket(AF_INET, SOCK_DGRAM, 0);
  sockaddr_in self{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  auto* address = reinterpret_cast<sockaddr*>(&self);
  socklen_t size = sizeof self;
  if (bind(fd, address, size) < 0 || getsockname(fd, address, &size) < 0) return 0;
  setsockopt(fd, SOL_SOCKET, option, &value, sizeof value);
  sendto(fd, "", 0, 0, address, size);
  pollfd readable{fd, POLLIN, 0};
  poll(&readable, 1, 10'000);
  alignas(cmsghdr) char control[256]{};
  mmsghdr message{{nullptr, 0, nullptr, 0, control, sizeof control, 0}, 0};
  batch ? recvmmsg(fd, &message, 1, flags, nullptr) : recvmsg(fd, &message.msg_hdr, flags);
  timespec stamp;
  std::memcpy(&stamp, control + CMSG_LEN(0), sizeof stamp);
  return Seconds(stamp);
}

void PrintKernel(int (*read)(timex*), const char* end) {
  timex clock{};
  const int state = read(&clock);
  std::printf(R"({"state":%d,"status":%d,"maxerror":%ld,"esterror":%ld,"offset":%ld,"tai":%d}%s)",
              state, clock.status, clock.maxerror, clock.esterror, clock.offset, clock.tai, end);
}

}  // namespace

int main() {
  std::printf(R"({"before":%f,"readings":{)", TrueNow());
  timespec fine;
  timeval coarse;
  clock_gettime(CLOCK_REALTIME, &fine);
  gettimeofday(&coarse, nullptr);
  std::printf(R"("clock_gettime":%f,"gettimeofday":%f,"time":%ld)", Seconds(fine),
              coarse.tv_sec + coarse.tv_usec / 1e6, time(nullptr));
  const int on_send = SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_TX_SOFTWARE;
  for (int batch = 0; batch < 2; ++batch) {
    std::printf(R"(,"receive stamp %d":%f)", batch, Stamp(SO_TIMESTAMPNS, 1, 0, batch));
    std::printf(R"(,"send stamp %d":%f)", batch,
                Stamp(SO_TIMESTAMPING, on_send, MSG_ERRQUEUE, batch));
  }
  std::printf(R"(},"after":%f,"kernel":[)", TrueNow());
  PrintKernel(adjtimex, ",");
  PrintKernel(ntp_adjtime, ",");
  PrintKernel([](timex* clock) { return clock_adjtime(CLOCK_REALTIME, clock); }, "]}\n");
}
