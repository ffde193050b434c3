#pragma once

#include <functional>
#include <string>

namespace sesqm::cli {

/// From now on SIGINT, SIGTERM and SIGUSR1 ask the solve to stop instead of ending the process.
/// A further SIGINT, a second or more after the first signal, still ends it at once.
void catch_stop_signals();

/// For Options::stop_requested.
bool stop_signal_arrived();
/// The same, but a file that appears at `path` counts as a signal.
std::function<bool()> stop_signal_or_file(const std::string& path);

}  // namespace sesqm::cli
