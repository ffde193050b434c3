#include <fmt/format.h>

#include "io/parallel_write.h"
#include "io/result_fields.h"
#include "sesqm/error.h"
#include "sesqm/files.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

void lay_out_summary(const Result& result, hdf5::Layout& layout) {
  layout.set_text("", "format", "sesqm-result");
  layout.set_integer("", "version", 1);
  layout.set_text("", "status", std::string(to_string(result.status)));
  layout.set_text("", "sense", result.maximize ? "maximize" : "minimize");
  visit_result_attributes(result, [&]<class Field>(const char* name, const Field& field) {
    if constexpr (std::is_same_v<Field, std::string>) {
      layout.set_text("", name, field);
    } else if constexpr (std::is_integral_v<Field>) {
      layout.set_integer("", name, field);
    } else {
      layout.set_number("", name, field);
    }
  });
}

void lay_out_tables(const Result& result, hdf5::Layout& layout) {
  visit_result_columns(
      result, [&]<class Row, class Field>(const char* path, const std::vector<Row>& rows,
                                          Field Row::*member) {
        std::vector<double> column;
        column.reserve(rows.size());
        for (const Row& row : rows) column.push_back(static_cast<double>(row.*member));
        layout.add(path, column,
                   std::is_integral_v<Field> ? hdf5::Stored::int64 : hdf5::Stored::float64);
      });
  std::vector<std::string> blocks;
  blocks.reserve(result.worst.size());
  for (const Violation& violation : result.worst) blocks.push_back(violation.block);
  layout.add("worst/block", blocks);
}

/// What rank 0 writes beside the multipliers, by path.
std::vector<std::pair<std::string, Array>> tables_of(const Result& result) {
  std::vector<std::pair<std::string, Array>> tables;
  tables.reserve(result.factors.size());
  for (const auto& [block, factor] : result.factors)
    tables.emplace_back("factors/" + block, factor);
  return tables;
}

/// Slot b holds the multipliers of block b, and the tables follow.
void lay_out_result(const Result& result, hdf5::Layout& layout) {
  lay_out_summary(result, layout);
  lay_out_tables(result, layout);
  layout.add("x", as_span(result.x));
  if (result.ray.size() > 0) layout.add("ray", as_span(result.ray));
  if (result.groups.size() > 0) layout.add("groups", as_span(result.groups), hdf5::Stored::int64);
  if (!result.variable_names.empty()) layout.add("names/variables", result.variable_names);
  if (!result.warnings.empty()) layout.add("warnings", result.warnings);
  if (!result.choices.empty()) layout.add("choices", result.choices);
  if (!result.shape.empty()) layout.set_integers("", "shape", result.shape);
  if (result.bound) layout.set_number("", "bound", *result.bound);
  for (const auto& [name, part] : result.bound_proof) layout.add("proof/" + name, as_span(part));
  layout.add_group("multipliers");
  for (const Multipliers& block : result.multipliers) {
    layout.reserve("multipliers/" + block.block, {block.rows});
    if (!block.row_names.empty()) layout.add("names/constraints/" + block.block, block.row_names);
  }
  for (const auto& [path, table] : tables_of(result)) layout.reserve(path, table.shape());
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
  const std::vector<double> gathered = gathered_blocks(result, path, team);
  write_in_parallel(
      path, team, [&](hdf5::Layout& layout) { lay_out_result(result, layout); },
      [&](SlotWriter& writer) {
        for (size_t b = 0; b < gathered.size(); ++b) {
          if (team.leads() || gathered[b] == 0) write_multipliers(result.multipliers[b], b, writer);
        }
        if (!team.leads()) return;
        for (size_t slot = gathered.size(); const auto& [name, table] : tables_of(result))
          writer.write(slot++, 0, as_span(table.to_vector()));
      });
}

}  // namespace sesqm
