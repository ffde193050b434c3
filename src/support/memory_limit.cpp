#include "support/memory_limit.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <limits>

namespace sesqm {
namespace {

/// The lowest limit from a control group up to its root. No limit reads "max", which is no number.
double lowest_limit(const std::string& root, std::filesystem::path group, const char* file) {
  double lowest = std::numeric_limits<double>::infinity();
  for (;; group = group.parent_path()) {
    double limit = 0;
    if (std::ifstream(root + (group / file).string()) >> limit) lowest = std::min(lowest, limit);
    if (!group.has_relative_path()) return lowest;
  }
}

double control_group_limit() {
  double limit = std::numeric_limits<double>::infinity();
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::string group = line.substr(line.find(':', line.find(':') + 1) + 1);
    if (line.starts_with("0::")) {
      limit = std::min(limit, lowest_limit("/sys/fs/cgroup", group, "memory.max"));
    } else if (line.find(":memory:") != std::string::npos) {
      limit =
          std::min(limit, lowest_limit("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"));
    }
  }
  return limit;
}

}  // namespace

MemoryLimits memory_limits() {
  const auto physical = static_cast<double>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  rlimit address_space{};
  const bool limited =
      getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY;
  return {std::min(physical, control_group_limit()),
          limited ? static_cast<double>(address_space.rlim_cur)
                  : std::numeric_limits<double>::infinity()};
}

}  // namespace sesqm
