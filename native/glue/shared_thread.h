#pragma once

#include <memory>

#include "../timing_thread.h"

namespace pathgauge::glue {

// The timing thread of the calling JavaScript thread. It ends with its last user.
inline std::shared_ptr<TimingThread> sharedTimingThread() {
  thread_local std::weak_ptr<TimingThread> current;
  std::shared_ptr<TimingThread> thread = current.lock();
  if (!thread) current = thread = std::make_shared<TimingThread>();
  return thread;
}

}  // namespace pathgauge::glue
