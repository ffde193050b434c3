#include <fmt/format.h>

#include "io/hdf5/node.h"
#include "io/result_fields.h"
#include "parallel/team.h"
#include "sesqm/files.h"
#include "support/names.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

Array result_vector(const hdf5::Node& node) {
  Array array = node.vector();
  if (array.shape().size() == 1) return array;
  node.fail(fmt::format("has shape [{}], but must be a vector", fmt::join(array.shape(), ", ")));
}

Status status_at(const hdf5::Node& root) {
  const std::string word = root.word("status");
  std::vector<std::string> known;
  for (int code = 0; code <= static_cast<int>(Status::numerical_error); ++code) {
    const auto status = static_cast<Status>(code);
    if (known.emplace_back(to_string(status)) == word) return status;
  }
  root.fail_at("status", unknown_name("status", word, known));
}

void read_summary(const hdf5::Node& root, Result& result) {
  result.status = status_at(root);
  result.maximize = root.has("sense") && root.word("sense") == "maximize";
  // A residual that the file does not state must not pass for zero. The last three are
  // newer than the format, and a file without them is judged by the first four.
  result.certificate = {kNaN, kNaN, kNaN, kNaN, kNaN, kNaN};
  visit_result_attributes(result, [&]<class Field>(const char* name, Field& field) {
    if (!root.has(name)) return;
    if constexpr (std::is_same_v<Field, std::string>) {
      field = root.text(name);
    } else if constexpr (std::is_integral_v<Field>) {
      field = static_cast<Field>(root.integer(name));
    } else {
      field = root.number(name);
    }
  });
}

/// The first column that is read sets the length of its table.
template <class Row>
void fit_table(const hdf5::Node& column, size_t length, std::vector<Row>& rows) {
  if (rows.empty()) rows.resize(length);
  if (rows.size() == length) return;
  column.fail(
      fmt::format("has {} entries, but the columns beside it have {}", length, rows.size()));
}

void read_tables(const hdf5::Node& root, Result& result) {
  visit_result_columns(result, [&]<class Row, class Field>(const char* path, std::vector<Row>& rows,
                                                           Field Row::*member) {
    const auto node = root.find(path);
    if (!node) return;
    const Vector column = result_vector(*node).to_vector();
    fit_table(*node, column.size(), rows);
    if (std::is_integral_v<Field> && !(largest_magnitude(column) < 0x1p62)) {
      node->fail("must hold whole numbers");
    }
    for (Index i = 0; i < column.size(); ++i) rows[i].*member = static_cast<Field>(column[i]);
  });
  if (!root.find("history/iteration")) {
    for (Index i = 0; i < std::ssize(result.history); ++i) result.history[i].iteration = i;
  }
  if (const auto node = root.find("worst/block")) {
    const std::vector<std::string> blocks = node->strings();
    fit_table(*node, blocks.size(), result.worst);
    for (size_t i = 0; i < blocks.size(); ++i) result.worst[i].block = blocks[i];
  }
}

std::vector<std::string> names_at(const hdf5::Node& root, const std::string& path, Index count) {
  const auto node = root.find(path);
  if (!node) return {};
  std::vector<std::string> names = node->strings();
  if (std::ssize(names) == count) return names;
  node->fail(fmt::format("has {} names, but must have {}", names.size(), count));
}

std::map<std::string, Array> arrays_in(const hdf5::Node& root, const std::string& path) {
  std::map<std::string, Array> arrays;
  if (const auto group = root.find(path)) {
    for (const std::string& name : group->members()) arrays[name] = group->at(name).array();
  }
  return arrays;
}

/// `root` is the file's, or a point of its path. Only the file's has `labels`.
Result result_at(const hdf5::Node& root, const hdf5::Node& labels) {
  Result result;
  read_summary(root, result);
  read_tables(root, result);
  result.x = result_vector(root.at("x")).to_vector();
  if (const auto node = root.find("ray")) result.ray = result_vector(*node).to_vector();
  if (const auto node = labels.find("groups")) result.groups = result_vector(*node).to_vector();
  if (const auto node = root.find("warnings")) result.warnings = node->strings();
  if (const auto node = root.find("choices")) result.choices = node->strings();
  if (root.has("shape")) result.shape = root.integers("shape");
  if (root.has("bound")) result.bound = root.number("bound");
  for (const auto& [name, part] : arrays_in(root, "proof"))
    result.bound_proof[name] = part.to_vector();
  for (const auto& [block, factor] : arrays_in(root, "factors")) {
    if (factor.shape().size() != 2) root.at("factors/" + block).fail("must have 2 dimensions");
    result.factors[block] =
        factor.to_vector().reshaped<Eigen::RowMajor>(factor.shape()[0], factor.shape()[1]);
  }
  result.variable_names = names_at(labels, "names/variables", result.x.size());
  if (const auto group = root.find("multipliers")) {
    for (const std::string& block : group->members()) {
      const Array values = result_vector(group->at(block));
      result.multipliers.push_back({block,
                                    values.size(),
                                    values.to_vector(),
                                    {{0, values.size()}},
                                    names_at(labels, "names/constraints/" + block, values.size())});
    }
  }
  return result;
}

}  // namespace

Result load_result(const std::string& path) {
  const hdf5::Node root = hdf5::Node::open(path);
  root.require_format("sesqm-result", 1);
  Result result = result_at(root, root);
  if (const auto group = root.find("path")) {
    const size_t points = group->members().size();
    for (size_t k = 0; k < points; ++k)
      result.path.push_back(result_at(group->at(std::to_string(k)), root));
  }
  return result;
}

Point load_point(const std::string& path, MPI_Comm communicator) {
  const Team team(communicator);
  Point point;
  team.together([&] {
    const hdf5::Node root = hdf5::Node::open(path, team.size());
    // A start written by hand needs nothing but x.
    if (root.has("format")) root.require_format("sesqm-result", 1);
    point.x = result_vector(root.at("x")).to_vector();
    if (const auto node = root.find("ray")) point.ray = result_vector(*node).to_vector();
    point.factors = arrays_in(root, "factors");
    if (const auto group = root.find("multipliers")) {
      for (const std::string& block : group->members()) {
        point.multipliers[block] = result_vector(group->at(block));
      }
    }
  });
  return point;
}

}  // namespace sesqm
