#pragma once

namespace sesqm {

/// In bytes.
struct MemoryLimits {
  double node = 0;     ///< physical memory, or a control group's limit (SLURM's --mem) if lower
  double process = 0;  ///< ulimit -v; infinite without one
};

MemoryLimits memory_limits();

}  // namespace sesqm
