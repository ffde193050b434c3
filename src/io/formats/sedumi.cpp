#include "io/formats/sedumi.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "io/formats/conic_model.h"
#include "sesqm/error.h"

namespace sesqm {
namespace {

/// The cones of x. The file holds each matrix whole, and the problem its lower triangle.
class SedumiCones {
 public:
  /// `size` is the order of a matrix.
  void add(FileCone::Kind kind, Index size) {
    const bool matrix = kind == FileCone::Kind::semidefinite;
    if (matrix) matrices_.push_back({stored_, variables_, size});
    cones_.push_back({kind, matrix ? place_in_triangle(size, 0) : size});
    stored_ += matrix ? size * size : size;
    variables_ += cones_.back().size;
  }

  const std::vector<FileCone>& cones() const { return cones_; }
  /// The length of x in the file.
  Index stored() const { return stored_; }

  bool has_large_matrix() const {
    return std::ranges::any_of(matrices_,
                               [](const Square& m) { return m.order >= kLeastSparseSide; });
  }
  bool is_off_diagonal(Index variable) const {
    const auto after = std::ranges::upper_bound(matrices_, variable, {}, &Square::first_variable);
    if (after == matrices_.begin()) return false;
    const Index next = variable - after[-1].first_variable + 1;
    return place_in_triangle(static_cast<Index>(std::sqrt(2.0 * next)), 0) != next;
  }

  /// An entry and its mirror image are one variable, so their coefficients add up.
  Index variable_of(Index position) const {
    const auto after = std::ranges::upper_bound(matrices_, position, {}, &Square::stored);
    if (after == matrices_.begin()) return position;
    const auto& [stored, first, order] = after[-1];
    return first + place_in_triangle((position - stored) % order, (position - stored) / order);
  }

 private:
  struct Square {
    Index stored;
    Index first_variable;
    Index order;
  };

  std::vector<FileCone> cones_;
  std::vector<Square> matrices_;
  Index stored_ = 0;
  Index variables_ = 0;
};

/// `longest` is the most entries that x can have, going by the constraint matrix.
SedumiCones read_sedumi_cones(const std::map<std::string, MatVariable>& fields, Index longest) {
  using enum FileCone::Kind;
  SedumiCones cones;
  for (const auto& [name, kind] : {std::pair{"f", free},
                                   {"l", nonnegative},
                                   {"q", second_order},
                                   {"r", rotated},
                                   {"s", semidefinite}}) {
    const auto field = fields.find(name);
    if (field == fields.end()) continue;
    const double least = kind == rotated ? 2 : 1;
    for (const SparseEntry& entry : field->second.entries()) {
      const double size = entry.value;
      if (size < least || size != std::floor(size)) {
        field->second.fail(
            fmt::format("a size must be a whole number from {}, not {}", least, size));
      }
      if (cones.stored() + (kind == semidefinite ? size * size : size) > longest) {
        field->second.fail(fmt::format("a cone of size {} goes past the end of x", size));
      }
      cones.add(kind, static_cast<Index>(size));
    }
  }
  for (const auto& [name, field] : fields) {
    if (name.ends_with("complex") && !field.entries().empty()) {
      field.fail("complex variables and rows are not supported");
    }
  }
  return cones;
}

/// SeDuMi takes the one number 0 for a vector of zeros.
std::vector<SparseEntry> sedumi_vector(const MatVariable& variable, Index length,
                                       std::string_view why) {
  std::vector<SparseEntry> entries = variable.entries();
  if (variable.size() <= 1 && entries.empty()) return entries;
  variable.require_vector(length, why);
  for (SparseEntry& entry : entries) entry = {entry.row + entry.column, 0, entry.value};
  return entries;
}

std::string first_name_among(const MatFile& file, const std::string& path,
                             const std::vector<std::string>& names) {
  const auto found = std::ranges::find_if(names, [&](const auto& name) { return file.has(name); });
  if (found != names.end()) return *found;
  throw InputError(fmt::format("{}: lacks {}; a problem in SeDuMi's form needs A or At, b, c and K",
                               path, names.front()));
}

/// The greatest b'y with c - A'y in the cones, each of which is its own dual but the free one.
ConicModel dual_of(ConicModel model, const SedumiCones& cones) {
  model.maximize = true;
  model.variable_cones = {{FileCone::Kind::free, model.row_cones.front().size}};
  model.row_cones = cones.cones();
  for (FileCone& cone : model.row_cones) {
    if (cone.kind == FileCone::Kind::free) cone.kind = FileCone::Kind::zero;
  }
  for (SparseEntry& entry : model.entries) {
    const auto [row, column, value] = entry;
    const bool is_cost = row == ConicModel::kObjective;
    if (column == ConicModel::kConstant) {
      entry = {ConicModel::kObjective, row, -value};
    } else {
      const double share = cones.is_off_diagonal(column) ? value / 2 : value;
      entry = {column, is_cost ? ConicModel::kConstant : row, is_cost ? share : -share};
    }
  }
  return model;
}

}  // namespace

bool has_sedumi_names(const MatFile& file) {
  return file.has("At") || (file.has("K") && (file.has("A") || file.has("c"))) ||
         (file.has("A") && file.has("c") && !file.has("Q"));
}

Problem read_sedumi(const MatFile& file, const std::string& path) {
  const std::string name = first_name_among(file, path, {"A", "At"});
  const MatVariable matrix = file.read(name);
  const MatVariable sides = file.read(first_name_among(file, path, {"b"}));
  const MatVariable costs = file.read(first_name_among(file, path, {"c", "C"}));
  const Array::Shape& shape = matrix.shape();
  if (shape.size() != 2) matrix.fail("must be a matrix, but is " + matrix.shape_text());
  SedumiCones cones;
  if (file.has("K")) {
    const auto fields =
        file.read_fields("K", {"f", "l", "q", "r", "s", "xcomplex", "scomplex", "ycomplex"});
    cones = read_sedumi_cones(fields, std::max(shape[0], shape[1]));
  } else {
    cones.add(FileCone::Kind::nonnegative, costs.size());
  }
  // Like SeDuMi, go by the sizes; only of a square matrix does the name tell.
  const Index n = cones.stored();
  const bool transposed = shape[0] == n && (shape[1] != n || name == "At");
  if (!transposed && shape[1] != n) {
    matrix.fail(fmt::format("is {}, but {} {} entries of x", matrix.shape_text(),
                            file.has("K") ? "K.f, K.l, K.q, K.r and K.s describe" : "c has", n));
  }
  const Index m = shape[transposed ? 1 : 0];

  ConicModel model{.source = path,
                   .variable_cones = cones.cones(),
                   .row_cones = {{FileCone::Kind::zero, m}},
                   .entries = matrix.entries()};
  for (SparseEntry& entry : model.entries) {
    if (transposed) std::swap(entry.row, entry.column);
    entry.column = cones.variable_of(entry.column);
  }
  for (const SparseEntry& side : sedumi_vector(sides, m, "one entry for each row of A")) {
    model.entries.push_back({side.row, ConicModel::kConstant, -side.value});
  }
  for (const SparseEntry& cost : sedumi_vector(costs, n, "the entries of x")) {
    model.entries.push_back({ConicModel::kObjective, cones.variable_of(cost.row), cost.value});
  }
  if (!file.has("K")) model.warnings.push_back(path + ": has no K, so x is taken as nonnegative");
  if (!cones.has_large_matrix()) return conic_problem(std::move(model));
  model.warnings.push_back(path +
                           ": has a large matrix, so it is read as its dual: the variables "
                           "are SeDuMi's y, and the multipliers its x");
  return conic_problem(dual_of(std::move(model), cones));
}

}  // namespace sesqm
