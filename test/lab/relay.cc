// relay NAMESPACE_A NAMESPACE_B precise|relaxed
//
// Makes a tun device called eth0 in each namespace, and carries packets between the two with the
// faults that it is told on standard input, a command to a line. It ends when that input does.
//
//   forward|backward delay NS | hold NS | reorder-by PACKETS | cut 0|1
//   forward|backward lose|duplicate|reorder EVERY FIRST [INDEX...]
//   forward|backward dscp FROM VALUE | ttl FROM DECREMENT
//   sync | report                                    each answered by one line of JSON

#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstring>
#include <deque>
#include <iostream>
#include <optional>
#include <set>
#include <sstream>
#include <system_error>
#include <vector>

namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::system_clock;  // The clock of the kernel's packet stamps.
using Duration = std::chrono::nanoseconds;
using Bytes = std::vector<uint8_t>;

constexpr Duration kSpin = 300us;

int Check(int result, const char* call) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), call);
  return result;
}

struct Descriptor {
  Descriptor(int result, const char* call) : fd(Check(result, call)) {}
  Descriptor(const Descriptor&) = delete;
  ~Descriptor() { close(fd); }
  const int fd;
};

struct Packet {
  Bytes bytes;
  Clock::time_point entered;
  Clock::time_point due{};
  int64_t index = -1;    // Among the UDP packets of its direction.
  int64_t yield_to = 0;  // Packets that have yet to overtake this one.
};

// A tun device says nothing of when a packet entered it, so packets are taken from a tap on the
// device, with the kernel's stamp. How late this process wakes then adds nothing to the delay.
class Device {
 public:
  explicit Device(const char* name_space)
      : entered_(Check(setns(Descriptor(open(name_space, O_RDONLY), name_space).fd, CLONE_NEWNET),
                       "setns")) {
    ifreq request{};
    std::strcpy(request.ifr_name, "eth0");
    request.ifr_flags = IFF_TUN | IFF_NO_PI;
    Check(ioctl(tun_.fd, TUNSETIFF, &request), "TUNSETIFF");
    const int on = 1, buffer = 64 << 20;
    Check(setsockopt(tap_.fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on), "SO_TIMESTAMPNS");
    Check(setsockopt(tap_.fd, SOL_SOCKET, SO_RCVBUFFORCE, &buffer, sizeof buffer), "SO_RCVBUF");
    sockaddr_ll address{};
    address.sll_family = AF_PACKET;
    address.sll_protocol = htons(ETH_P_ALL);
    address.sll_ifindex = static_cast<int>(if_nametoindex("eth0"));
    Check(bind(tap_.fd, reinterpret_cast<sockaddr*>(&address), sizeof address), "bind");
  }

  int fd() const { return tun_.fd; }

  // The next packet that the host has sent, if one is waiting.
  std::optional<Packet> Read() {
    for (;;) {
      const bool discarded = read(tun_.fd, buffer_.data(), buffer_.size()) > 0;
      sockaddr_ll from{};
      iovec data{buffer_.data(), buffer_.size()};
      alignas(cmsghdr) char control[CMSG_SPACE(sizeof(timespec))];
      msghdr message{&from, sizeof from, &data, 1, control, sizeof control, 0};
      const ssize_t size = recvmsg(tap_.fd, &message, MSG_DONTWAIT);
      // The tap reports ENETDOWN once, for having been bound before the device was raised.
      if (size < 0 && errno == EAGAIN && !discarded) return std::nullopt;
      if (size < 0 || from.sll_pkttype != PACKET_OUTGOING) continue;
      timespec stamp;
      std::memcpy(&stamp, CMSG_DATA(reinterpret_cast<cmsghdr*>(control)), sizeof stamp);
      return Packet{Bytes(buffer_.begin(), buffer_.begin() + size),
                    Clock::time_point(stamp.tv_sec * 1s + stamp.tv_nsec * 1ns)};
    }
  }

  bool Write(const Bytes& bytes) { return write(tun_.fd, bytes.data(), bytes.size()) > 0; }

  int64_t Overflowed() {
    tpacket_stats stats{};
    socklen_t size = sizeof stats;
    Check(getsockopt(tap_.fd, SOL_PACKET, PACKET_STATISTICS, &stats, &size), "PACKET_STATISTICS");
    return overflowed_ += stats.tp_drops;
  }

 private:
  [[maybe_unused]] int entered_;  // First, so that the descriptors are opened inside the namespace.
  Descriptor tun_{open("/dev/net/tun", O_RDWR | O_NONBLOCK), "/dev/net/tun"};
  Descriptor tap_{socket(AF_PACKET, SOCK_DGRAM, 0), "socket"};
  std::array<uint8_t, 65536> buffer_;
  int64_t overflowed_ = 0;
};

bool IsV4(const Bytes& ip) { return ip[0] >> 4 == 4; }

// Of a fragmented datagram, only the first fragment counts.
bool IsUdp(const Bytes& ip) {
  if (IsV4(ip)) return ip[9] == IPPROTO_UDP && (ip[6] & 0x1f) == 0 && ip[7] == 0;
  if (ip[6] != IPPROTO_FRAGMENT) return ip[6] == IPPROTO_UDP;
  return ip.size() > 48 && ip[40] == IPPROTO_UDP && ip[42] == 0 && (ip[43] & 0xf8) == 0;
}

void SetDscp(Bytes& ip, int64_t dscp) {
  if (IsV4(ip)) {
    ip[1] = dscp << 2 | (ip[1] & 3);
  } else {
    ip[0] = 0x60 | dscp >> 2;
    ip[1] = (dscp & 3) << 6 | (ip[1] & 0x3f);
  }
}

void MendChecksum(Bytes& ip) {
  if (!IsV4(ip)) return;
  ip[10] = ip[11] = 0;
  uint32_t sum = 0;
  for (int i = 0; i < (ip[0] & 15) * 4; i += 2) sum += ip[i] << 8 | ip[i + 1];
  while (sum >> 16) sum = (sum & 0xffff) + (sum >> 16);
  ip[10] = ~sum >> 8;
  ip[11] = ~sum;
}

struct Selection {
  int64_t every = 0, first = 0;
  std::set<int64_t> listed;

  bool Has(int64_t index) const {
    return listed.contains(index) || (every > 0 && index >= first && (index - first) % every == 0);
  }
};

struct Rewrite {
  int64_t from = INT64_MAX, value = 0;
};

class Direction {
 public:
  Direction(Device& from, Device& to) : from_(from), to_(to) {}

  void Configure(std::istream& words) {
    std::string name;
    int64_t first = 0, second = 0;
    if (!(words >> name >> first)) throw std::invalid_argument("no number for " + name);
    words >> second;
    Selection selection{first, second, {}};
    for (int64_t index; words >> index;) selection.listed.insert(index);
    if (name == "delay")
      delay_ = Duration(first);
    else if (name == "hold")
      hold_ = Duration(first);
    else if (name == "reorder-by")
      reorder_by_ = first;
    else if (name == "cut")
      cut_ = first != 0;
    else if (name == "lose")
      lose_ = selection;
    else if (name == "duplicate")
      duplicate_ = selection;
    else if (name == "reorder")
      reorder_ = selection;
    else if (name == "dscp")
      dscp_ = {first, second};
    else if (name == "ttl")
      ttl_ = {first, second};
    else
      throw std::invalid_argument("unknown fault " + name);
  }

  void Admit() {
    while (auto packet = from_.Read()) {
      if (IsUdp(packet->bytes)) {
        packet->index = std::ssize(delays_);
        delays_.emplace_back();
        if (cut_ || lose_.Has(packet->index) || !Remark(*packet)) {
          ++lost_;
          continue;
        }
        if (reorder_.Has(packet->index)) packet->yield_to = reorder_by_;
      }
      packet->due = packet->entered + delay_;
      if (!cut_) queue_.push_back(std::move(*packet));
    }
  }

  // Goes by due times and not by the present, so that being late changes no packet's place.
  void Release() {
    for (auto due = NextDue(); due <= Clock::now(); due = NextDue()) {
      if (!held_.empty() && held_.front().due == due) {
        Deliver(Take(held_));
        continue;
      }
      Packet packet = Take(queue_);
      if (packet.yield_to > 0) {
        packet.due += hold_;
        held_.push_back(std::move(packet));
        continue;
      }
      Deliver(packet);
      if (packet.index < 0) continue;
      for (Packet& overtaken : held_) --overtaken.yield_to;
      while (!held_.empty() && held_.front().yield_to <= 0) Deliver(Take(held_));
    }
  }

  Clock::time_point NextDue() const {
    const auto due = [](const auto& packets) {
      return packets.empty() ? Clock::time_point::max() : packets.front().due;
    };
    return std::min(due(queue_), due(held_));
  }

  void Report(std::ostream& out) {
    out << "{\"sent\":" << delays_.size() << ",\"received\":" << received_ << ",\"lost\":" << lost_
        << ",\"duplicates\":" << duplicates_ << ",\"reordered\":" << reordered_
        << ",\"overflowed\":" << from_.Overflowed() << ",\"delaysNs\":[";
    const char* separator = "";
    for (const auto& delay : delays_) {
      out << separator << (delay ? std::to_string(delay->count()) : "null");
      separator = ",";
    }
    out << "]}";
  }

 private:
  static Packet Take(std::deque<Packet>& packets) {
    Packet packet = std::move(packets.front());
    packets.pop_front();
    return packet;
  }

  // False if the packet's TTL runs out.
  bool Remark(Packet& packet) const {
    if (packet.index >= dscp_.from) SetDscp(packet.bytes, dscp_.value);
    if (packet.index >= ttl_.from) {
      uint8_t& ttl = packet.bytes[IsV4(packet.bytes) ? 8 : 7];
      if (ttl <= ttl_.value) return false;
      ttl -= ttl_.value;
    }
    MendChecksum(packet.bytes);
    return true;
  }

  void Deliver(const Packet& packet) {
    const auto left = Clock::now();
    const bool written = to_.Write(packet.bytes);
    if (packet.index < 0) return;
    if (!written) {
      ++lost_;
      return;
    }
    ++received_;
    delays_[packet.index] = left - packet.entered;
    if (packet.index < highest_) ++reordered_;
    highest_ = std::max(highest_, packet.index);
    if (duplicate_.Has(packet.index) && to_.Write(packet.bytes)) ++duplicates_;
  }

  Device& from_;
  Device& to_;
  Duration delay_ = 0ns, hold_ = 1s;
  int64_t reorder_by_ = 1;
  bool cut_ = false;
  Selection lose_, duplicate_, reorder_;
  Rewrite dscp_, ttl_;
  std::deque<Packet> queue_, held_;
  std::deque<std::optional<Duration>> delays_;
  int64_t received_ = 0, lost_ = 0, duplicates_ = 0, reordered_ = 0, highest_ = -1;
};

void Obey(const std::string& line, Direction& forward, Direction& backward) {
  std::istringstream words(line);
  std::string word;
  words >> word;
  if (word == "sync") {
    std::cout << "{}" << std::endl;
  } else if (word == "report") {
    forward.Report(std::cout << "{\"forward\":");
    backward.Report(std::cout << ",\"backward\":");
    std::cout << "}" << std::endl;
  } else {
    (word == "forward" ? forward : backward).Configure(words);
  }
}

void Relay(Device& a, Device& b, Duration spin) {
  Direction forward(a, b), backward(b, a);
  std::array<pollfd, 3> inputs{
      {{STDIN_FILENO, POLLIN, 0}, {a.fd(), POLLIN, 0}, {b.fd(), POLLIN, 0}}};
  std::string commands;
  for (;;) {
    const auto due = std::min({forward.NextDue(), backward.NextDue(), Clock::now() + 1s});
    const Duration wait = std::max(due - spin - Clock::now(), 0ns);
    const timespec timeout{wait / 1s, (wait % 1s).count()};
    if (ppoll(inputs.data(), inputs.size(), &timeout, nullptr) < 0) continue;
    if (inputs[0].revents || inputs[1].revents) forward.Admit();
    if (inputs[0].revents || inputs[2].revents) backward.Admit();
    forward.Release();
    backward.Release();
    if (!inputs[0].revents) continue;
    char chunk[4096];
    const ssize_t size = read(STDIN_FILENO, chunk, sizeof chunk);
    if (size <= 0) return;
    commands.append(chunk, size);
    for (size_t end; (end = commands.find('\n')) != std::string::npos; commands.erase(0, end + 1)) {
      Obey(commands.substr(0, end), forward, backward);
    }
  }
}

}  // namespace

int main(int count, char** arguments) try {
  if (count != 4) throw std::invalid_argument("usage: NAMESPACE_A NAMESPACE_B precise|relaxed");
  prctl(PR_SET_TIMERSLACK, 1);
  Device a(arguments[1]), b(arguments[2]);
  Relay(a, b, std::string(arguments[3]) == "precise" ? kSpin : 0ns);
} catch (const std::exception& error) {
  std::cerr << "relay: " << error.what() << '\n';
  return 1;
}
