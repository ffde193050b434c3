// What the programs bench_ipopt and bench_nlopt share.
#pragma once

#include <map>
#include <string>

#include "bench/smooth_form.h"

namespace sesqm::bench {

/// The command line's NAME=VALUE words that are meant for the peer itself.
using PeerSettings = std::map<std::string, std::string>;

/// Removes a setting, and returns its value.
std::string take(PeerSettings& settings, const std::string& name, const std::string& otherwise);

/// Each program defines this: it starts the referee's clock, and solves until the referee ends it.
void run_peer(SmoothForm& form, Referee& referee, PeerSettings settings);

}  // namespace sesqm::bench
