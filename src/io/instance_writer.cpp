#include <cstdint>
#include <limits>

#include "io/contents.h"
#include "io/parallel_write.h"
#include "kinds/in_source.h"
#include "kinds/shapes.h"
#include "kinds/validate.h"
#include "sesqm/files.h"

namespace sesqm {
namespace {

hdf5::Stored stored_as(const InstanceDataset& dataset) {
  if (!dataset.entries.are_whole())
    return dataset.array.holds_floats() ? hdf5::Stored::float32 : hdf5::Stored::float64;
  const bool narrow = dataset.entries.highest <= std::numeric_limits<std::int32_t>::max();
  return narrow ? hdf5::Stored::int32 : hdf5::Stored::int64;
}

void lay_out_attribute(const InstanceAttribute& attribute, hdf5::Layout& layout) {
  const auto& [group, name, value] = attribute;
  if (const auto* text = std::get_if<std::string>(&value)) layout.set_text(group, name, *text);
  if (const auto* number = std::get_if<double>(&value)) layout.set_number(group, name, *number);
  if (const auto* integer = std::get_if<Index>(&value)) layout.set_integer(group, name, *integer);
  if (const auto* list = std::get_if<Array::Shape>(&value)) layout.set_integers(group, name, *list);
}

void lay_out_instance(const Problem& problem, const InstanceContents& contents,
                      hdf5::Layout& layout) {
  layout.set_text("", "format", "sesqm-instance");
  layout.set_integer("", "version", contents.version);
  for (const InstanceAttribute& attribute : contents.attributes) {
    lay_out_attribute(attribute, layout);
  }
  for (const InstanceDataset& dataset : contents.datasets) {
    layout.reserve(dataset.path, dataset.array.shape(), stored_as(dataset));
  }
  if (!problem.variable_names.empty()) layout.add("names/variables", problem.variable_names);
  for (const Block& block : problem.constraints) {
    if (!block.row_names.empty()) layout.add("names/constraints/" + block.name, block.row_names);
  }
}

}  // namespace

void save_problem(const Problem& problem, const std::string& path, MPI_Comm communicator) {
  const Team team(communicator);
  InstanceContents contents;
  team.together([&] {
    validate(problem);
    if (const auto oracles = oracles_of(problem); !oracles.empty()) {
      rethrow_in(problem.source,
                 InputError(oracles.front() + ": is a function, which no instance file can hold"));
    }
    contents = contents_of(problem);
  });
  write_in_parallel(
      path, team, [&](hdf5::Layout& layout) { lay_out_instance(problem, contents, layout); },
      [&](SlotWriter& writer) {
        read_share(contents, problem.source, team,
                   [&](size_t dataset, Index first, std::span<const double> slab) {
                     writer.write(dataset, first, slab);
                   });
      });
}

}  // namespace sesqm
