#include <fmt/format.h>

#include "io/parallel_write.h"
#include "io/result_fields.h"
#include "sesqm/error.h"
#include "sesqm/files.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// Where a result stands in its file: at the root, or as a point of the root's path.
struct ResultGroup {
  std::string path;

  std::string operator/(const std::string& name) const {
    return path.empty() ? name : path + "/" + name;
  }
};

void lay_out_summary(const Result& result, const ResultGroup& group, hdf5::Layout& layout) {
  layout.set_text(group.path, "format", "sesqm-result");
  layout.set_integer(group.path, "version", 1);
  layout.set_text(group.path, "status", std::string(to_string(result.status)));
  layout.set_text(group.path, "sense", result.maximize ? "maximize" : "minimize");
  visit_result_attributes(result, [&]<class Field>(const char* name, const Field& field) {
    if constexpr (std::is_same_v<Field, std::string>) {
      layout.set_text(group.path, name, field);
    } else if constexpr (std::is_integral_v<Field>) {
      layout.set_integer(group.path, name, field);
    } else {
      layout.set_number(group.path, name, field);
    }
  });
}

void lay_out_tables(const Result& result, const ResultGroup& group, hdf5::Layout& layout) {
  visit_result_columns(
      result, [&]<class Row, class Field>(const char* path, const std::vector<Row>& rows,
                                          Field Row::*member) {
        std::vector<double> column;
        column.reserve(rows.size());
        for (const Row& row : rows) column.push_back(static_cast<double>(row.*member));
        layout.add(group / path, column,
                   std::is_integral_v<Field> ? hdf5::Stored::int64 : hdf5::Stored::float64);
      });
  std::vector<std::string> blocks;
  blocks.reserve(result.worst.size());
  for (const Violation& violation : result.worst) blocks.push_back(violation.block);
  layout.add(group / "worst/block", blocks);
}

/// Takes a slot for the multipliers of each block, and then one for each factor.
void lay_out_result(const Result& result, const ResultGroup& group, hdf5::Layout& layout) {
  lay_out_summary(result, group, layout);
  lay_out_tables(result, group, layout);
  layout.add(group / "x", as_span(result.x));
  if (result.ray.size() > 0) layout.add(group / "ray", as_span(result.ray));
  if (!result.warnings.empty()) layout.add(group / "warnings", result.warnings);
  if (!result.choices.empty()) layout.add(group / "choices", result.choices);
  if (!result.shape.empty()) layout.set_integers(group.path, "shape", result.shape);
  if (result.bound) layout.set_number(group.path, "bound", *result.bound);
  for (const auto& [name, part] : result.bound_proof)
    layout.add(group / ("proof/" + name), as_span(part));
  layout.add_group(group / "multipliers");
  for (const Multipliers& block : result.multipliers)
    layout.reserve(group / ("multipliers/" + block.block), {block.rows});
  for (const auto& [block, factor] : result.factors)
    layout.reserve(group / ("factors/" + block), {factor.rows(), factor.cols()});
}

/// The points of a path share them with the root.
void lay_out_labels(const Result& result, hdf5::Layout& layout) {
  if (result.groups.size() > 0) layout.add("groups", as_span(result.groups), hdf5::Stored::int64);
  if (!result.variable_names.empty()) layout.add("names/variables", result.variable_names);
  for (const Multipliers& block : result.multipliers) {
    if (!block.row_names.empty()) layout.add("names/constraints/" + block.block, block.row_names);
  }
}

/// Whether rank 0 holds all rows, block by block. Throws unless some rank holds each row.
std::vector<double> gathered_blocks(const Result& result, const std::string& path,
                                    const Team& team) {
  std::vector<double> gathered;
  std::vector<double> held;
  for (const Multipliers& block : result.multipliers) {
    gathered.push_back(block.values.size() == block.rows ? 1 : 0);
    held.push_back(static_cast<double>(block.values.size()));
  }
  team.broadcast(gathered);
  team.sum(held);
  for (size_t b = 0; b < held.size(); ++b) {
    if (held[b] >= static_cast<double>(result.multipliers[b].rows)) continue;
    throw Error(
        fmt::format("{}: multipliers/{}: some rows are missing; multipliers that were not "
                    "gathered must be saved on the communicator of the solve",
                    path, result.multipliers[b].block));
  }
  return gathered;
}

void write_multipliers(const Multipliers& block, size_t slot, SlotWriter& writer) {
  std::span<const double> values = as_span(block.values);
  if (block.held.empty()) return writer.write(slot, 0, values);
  for (const RowRange& rows : block.held) {
    if (rows.size() < 0 || rows.size() > std::ssize(values)) {
      throw Error(fmt::format("multipliers/{}: has fewer values than rows held", block.block));
    }
    writer.write(slot, rows.begin, values.first(rows.size()));
    values = values.subspan(rows.size());
  }
}

}  // namespace

void save_result(const Result& result, const std::string& path, MPI_Comm communicator) {
  const Team team(communicator);
  std::vector<const Result*> points = {&result};
  for (const Result& point : result.path) points.push_back(&point);
  std::vector<std::vector<double>> gathered;
  gathered.reserve(points.size());
  for (const Result* point : points) gathered.push_back(gathered_blocks(*point, path, team));
  const auto lay_out = [&](hdf5::Layout& layout) {
    lay_out_result(result, {""}, layout);
    lay_out_labels(result, layout);
    for (size_t k = 0; k < result.path.size(); ++k)
      lay_out_result(result.path[k], {fmt::format("path/{}", k)}, layout);
  };
  write_in_parallel(path, team, lay_out, [&](SlotWriter& writer) {
    size_t slot = 0;
    for (size_t k = 0; k < points.size(); ++k) {
      for (size_t b = 0; b < gathered[k].size(); ++b, ++slot) {
        if (team.leads() || gathered[k][b] == 0)
          write_multipliers(points[k]->multipliers[b], slot, writer);
      }
      for (const auto& [block, factor] : points[k]->factors) {
        if (team.leads()) writer.write(slot, 0, as_span(Array(factor).to_vector()));
        ++slot;
      }
    }
  });
}

}  // namespace sesqm
