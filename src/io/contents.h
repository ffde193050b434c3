// A problem as the attributes and datasets of its instance file, for writing and for hashing.
#pragma once

#include "kinds/schema.h"
#include "parallel/team.h"

namespace sesqm {

struct InstanceAttribute {
  std::string group;
  std::string name;
  std::variant<std::string, double, Index, std::vector<Index>> value;
};

struct InstanceDataset {
  std::string path;
  Array array;
  Entries entries{};
};

/// All but names and oracles.
struct InstanceContents {
  std::vector<InstanceAttribute> attributes;
  std::vector<InstanceDataset> datasets;
  int version = 1;  ///< the oldest that can hold them
};

InstanceContents contents_of(const Problem& given);

using SlabVisitor = std::function<void(size_t dataset, Index first, std::span<const double> slab)>;

/// Reads this rank's share of every dataset, in ascending slabs, and in whole rows where rows are
/// small. Throws InputError at a bad entry. Local.
void read_share(const InstanceContents& contents, const std::string& source, const Team& team,
                const SlabVisitor& visit);

}  // namespace sesqm
