#pragma once

namespace sesqm::cli {

/// From now on SIGINT, SIGTERM and SIGUSR1 ask the solve to stop instead of ending the process.
/// A further SIGINT, a second or more after the first signal, still ends it at once.
void catch_stop_signals();

/// For Options::stop_requested.
bool stop_signal_arrived();

}  // namespace sesqm::cli
