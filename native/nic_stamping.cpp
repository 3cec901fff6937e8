#include "nic_stamping.h"

#include <linux/ethtool.h>
#include <linux/net_tstamp.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <cerrno>
#include <system_error>

#include "descriptor.h"

namespace pathgauge {
namespace {

[[noreturn]] void refuse(int error, const std::string& what) {
  throw std::system_error(error, std::generic_category(), what);
}

// Returns 0 or the errno.
int askDevice(const std::string& interface, unsigned long command, void* data) {
  if (interface.size() >= IFNAMSIZ || interface.find('\0') != std::string::npos) return ENODEV;
  const int opened = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (opened < 0) throwErrno("cannot open a socket to ask about " + interface);
  const Descriptor control(opened);

  ifreq request{};
  interface.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_data = static_cast<char*>(data);
  return ioctl(control.get(), command, &request) == 0 ? 0 : errno;
}

ethtool_ts_info abilitiesOf(const std::string& interface) {
  ethtool_ts_info abilities{};
  abilities.cmd = ETHTOOL_GET_TS_INFO;
  const int error = askDevice(interface, SIOCETHTOOL, &abilities);
  if (error == ENODEV) refuse(error, "there is no network device named " + interface);
  if (error != 0) refuse(error, interface + " does not say whether it has hardware timestamps");
  return abilities;
}

constexpr bool offers(unsigned choices, int choice) { return (choices & (1u << choice)) != 0; }

// The one-step modes of sending stamp ordinary packets just as HWTSTAMP_TX_ON does.
bool stampsEverything(const hwtstamp_config& config) {
  return config.tx_type != HWTSTAMP_TX_OFF && config.rx_filter == HWTSTAMP_FILTER_ALL;
}

}  // namespace

std::string findNicClock(const std::string& interface) {
  constexpr unsigned kNeeded =
      SOF_TIMESTAMPING_TX_HARDWARE | SOF_TIMESTAMPING_RX_HARDWARE | SOF_TIMESTAMPING_RAW_HARDWARE;
  const auto abilities = abilitiesOf(interface);
  if ((abilities.so_timestamping & kNeeded) != kNeeded || abilities.phc_index < 0) {
    refuse(EOPNOTSUPP, interface + " has no hardware timestamps");
  }
  if (!offers(abilities.tx_types, HWTSTAMP_TX_ON) ||
      !offers(abilities.rx_filters, HWTSTAMP_FILTER_ALL)) {
    refuse(EOPNOTSUPP, interface + " has hardware timestamps for PTP packets only");
  }
  return "/dev/ptp" + std::to_string(abilities.phc_index);
}

void enableNicStamping(const std::string& interface) {
  hwtstamp_config config{};
  const bool known = askDevice(interface, SIOCGHWTSTAMP, &config) == 0;
  if (known && stampsEverything(config)) return;
  if (!known && offers(abilitiesOf(interface).tx_types, HWTSTAMP_TX_ONESTEP_SYNC)) {
    refuse(EOPNOTSUPP,
           interface + " hides its timestamp setting, and changing it could break one-step PTP");
  }

  if (config.tx_type == HWTSTAMP_TX_OFF) config.tx_type = HWTSTAMP_TX_ON;
  config.rx_filter = HWTSTAMP_FILTER_ALL;
  const int error = askDevice(interface, SIOCSHWTSTAMP, &config);
  if (error == EPERM) {
    refuse(error, "switching on hardware timestamps needs CAP_NET_ADMIN; or run `hwstamp_ctl -i " +
                      interface + " -t 1 -r 1` once as root");
  }
  if (error != 0) refuse(error, "cannot switch on hardware timestamps on " + interface);
  // The driver writes back what it really chose. SOME means all that was asked for, and more.
  if (!stampsEverything(config) && config.rx_filter != HWTSTAMP_FILTER_SOME) {
    refuse(EOPNOTSUPP, interface + " will not put hardware timestamps on all packets");
  }
}

}  // namespace pathgauge
