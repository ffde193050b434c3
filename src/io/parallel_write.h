// How every file is written: rank 0 lays it out, then each rank fills its own ranges.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/descriptor.h"
#include "io/hdf5/layout.h"
#include "parallel/team.h"

namespace sesqm {

/// One rank's way into the reserved datasets of a file that is being written.
class SlotWriter {
 public:
  SlotWriter(std::string path, std::string temporary, std::vector<hdf5::Slot> slots);

  /// Slots are numbered in the order in which they were reserved.
  void write(size_t slot, Index first, std::span<const double> values);
  void sync() const;

 private:
  void write_bytes(Index offset, std::span<const std::byte> bytes);

  std::string path_;
  std::string temporary_;
  std::vector<hdf5::Slot> slots_;
  std::optional<Descriptor> file_;  ///< opened only by a rank that has something to write
};

/// Collective and atomic. `lay_out` runs on rank 0 and `fill` on every rank; both are local.
void write_in_parallel(const std::string& path, const Team& team,
                       const std::function<void(hdf5::Layout&)>& lay_out,
                       const std::function<void(SlotWriter&)>& fill);

}  // namespace sesqm
