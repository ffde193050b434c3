#include "io/contents.h"

#include <fmt/format.h>

#include <algorithm>

#include "kinds/checked_read.h"
#include "kinds/in_source.h"
#include "kinds/operators/operator_kind.h"
#include "kinds/validate.h"

namespace sesqm {
namespace {

void add_part(const Part& part, InstanceContents& contents);

void add_field(const Part& part, const Field& field, InstanceContents& contents) {
  auto& [attributes, datasets, version] = contents;
  if (field.is_given()) version = std::max(version, field.version);
  const std::string path = part.place_of(field);
  const auto* matrix = std::get_if<Matrix*>(&field.value);
  // Files of earlier versions stay as they were.
  if (field.version > 2 && !field.is_given()) return;
  if (matrix != nullptr && (*matrix)->op) {
    add_part(view_of(*(*matrix)->op, path), contents);
    if ((*matrix)->op->transpose) attributes.push_back({path, "transpose", Index{1}});
  } else if (field.stored == Field::as_attribute) {
    const Vector list = field.array()->to_vector();
    attributes.push_back({part.path, field.name, std::vector<Index>(list.begin(), list.end())});
  } else if (field.stored == Field::as_text) {
    attributes.push_back({part.path, field.name, fmt::format("{:g}", field.number())});
  } else if (const auto* whole = std::get_if<Index*>(&field.value)) {
    attributes.push_back({part.path, field.name, **whole});
  } else if (field.is_attribute()) {
    attributes.push_back({part.path, field.name, field.number()});
  } else if (matrix != nullptr && (*matrix)->is_sparse()) {
    const auto& [rows, columns, data, indices, indptr] = **matrix;
    attributes.push_back({path, "shape", Array::Shape{rows, columns}});
    datasets.push_back({path + "/data", data});
    datasets.push_back({path + "/indices", indices, {Entries::indices, 0, columns - 1}});
    datasets.push_back({path + "/indptr", indptr, {Entries::offsets, 0, data.size()}});
  } else if (field.is_given()) {
    const Array* array = field.array();
    datasets.push_back(
        {path, array != nullptr ? *array : Array({}, std::vector{field.number()}), field.entries});
  }
}

void add_part(const Part& part, InstanceContents& contents) {
  if (part.kind != nullptr && *part.kind != kNoKind) {
    contents.attributes.push_back({part.path, part.kind_attribute(), *part.kind});
    contents.version = std::max(contents.version, part.own_kind().version);
  }
  for (const Field& field : part.fields) {
    if (part.uses(field)) add_field(part, field, contents);
  }
  for (const Part& inner : part.parts) add_part(inner, contents);
}

/// An array of one slab goes whole to one rank, the next such to the next.
RowRange share_of_array(const Array& array, size_t number, const Team& team) {
  if (array.size() <= kSlabEntries) {
    return {0, static_cast<int>(number % team.size()) == team.rank() ? array.size() : 0};
  }
  const Index rows = array.shape().front();
  const Index width = array.size() / rows;
  const Index unit = width <= kSlabEntries || rows >= Index{4} * team.size() ? width : 1;
  const RowRange units = even_share(array.size() / unit, team.rank(), team.size());
  return {units.begin * unit, units.end * unit};
}

}  // namespace

InstanceContents contents_of(const Problem& given) {
  const Problem problem = with_sizes_spelt_out(given);
  InstanceContents contents{{{"", "variables", problem.variables}}, {}};
  if (problem.maximize) contents.attributes.push_back({"", "sense", "maximize"});
  add_part(view_of(problem), contents);
  for (const Block& block : problem.constraints)
    add_part(view_of(block, problem.variables), contents);
  return contents;
}

void read_share(const InstanceContents& contents, const std::string& source, const Team& team,
                const SlabVisitor& visit) try {
  std::vector<double> buffer(kSlabEntries);
  for (size_t number = 0; number < contents.datasets.size(); ++number) {
    const InstanceDataset& dataset = contents.datasets[number];
    const RowRange share = share_of_array(dataset.array, number, team);
    if (share.size() == 0) continue;
    const Array::Shape& shape = dataset.array.shape();
    const Index width = shape.empty() ? 1 : dataset.array.size() / shape.front();
    const Index step = kSlabEntries - (width <= kSlabEntries ? kSlabEntries % width : 0);
    for (Index first = share.begin; first < share.end; first += step) {
      const auto slab = std::span(buffer).first(std::min(step, share.end - first));
      dataset.entries.read(dataset.array, dataset.path, first, slab);
      visit(number, first, slab);
    }
  }
} catch (const InputError& error) {
  rethrow_in(source, error);
}

}  // namespace sesqm
