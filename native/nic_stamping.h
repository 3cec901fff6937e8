#pragma once

#include <string>

namespace pathgauge {

// The path of the device's PTP clock. Throws std::system_error unless it can stamp every packet.
std::string findNicClock(const std::string& interface);

// Widens the device's stamping to every packet in both directions. The setting is shared by the
// whole host, so what ptp4l chose stays in force. Needs CAP_NET_ADMIN only if it has to change.
void enableNicStamping(const std::string& interface);

}  // namespace pathgauge
