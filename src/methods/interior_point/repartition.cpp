#include "methods/interior_point/repartition.h"

#include <algorithm>
#include <numeric>

#include "methods/archive.h"
#include "transform/conic/soft_rows.h"

namespace sesqm::interior {
namespace {

using conic::Label;

enum class EntryRole { variable, lower_bound, upper_bound, row };
constexpr Index kNoKey = -1;

/// Fits in a double. Neighbouring rows and variables have consecutive keys.
Index key_of(const Label& label, EntryRole role, const std::vector<Index>& row_numbers) {
  using Topic = Label::Topic;
  constexpr int kIndexBits = 44;
  if (label.topic == Topic::none) return kNoKey;
  const bool is_local = label.topic == Topic::row || label.topic == Topic::piece;
  const Index kind =
      16 * static_cast<Index>(label.topic) + 4 * static_cast<Index>(role) + label.part;
  return (kind << kIndexBits) + (is_local ? row_numbers[label.index] : label.index);
}

/// Calls visit(key, unit) for each entry of v, and then of s. An entry times its unit is in the
/// user's units.
template <class Visit>
void each_keyed_entry(const Program& program, const std::vector<Index>& row_numbers, Visit visit) {
  const ConicForm& form = program.form();
  const Units& units = program.units();
  const auto visit_variable = [&](Index j, EntryRole role) {
    visit(key_of(form.variable_labels[j], role, row_numbers), units.columns[j]);
  };
  for (Index j = 0; j < form.variables(); ++j) visit_variable(j, EntryRole::variable);
  for (const Program::Bound& bound : program.bounds()) {
    visit_variable(bound.variable,
                   bound.sign > 0 ? EntryRole::lower_bound : EntryRole::upper_bound);
  }
  for (Index i = 0; i < std::ssize(form.rows); ++i) {
    const ConicForm::Row& row = form.rows[i];
    Label label{Label::Topic::row, row.source, row.factor > 0 ? 0 : 1};
    if (row.source < 0) label = form.row_labels.contains(i) ? form.row_labels.at(i) : Label();
    visit(key_of(label, EntryRole::row, row_numbers), 1 / units.rows[i]);
  }
}

/// Entries of one former rank, with consecutive keys and one unit.
struct KeyRun {
  Index key;
  Index count;
  double unit;
  size_t rank;
  Index first;  ///< in v and s, one after the other
};

std::vector<KeyRun> sorted_runs(const std::vector<NamedNumbers>& layouts) {
  std::vector<KeyRun> runs;
  for (size_t rank = 0; rank < layouts.size(); ++rank) {
    const std::vector<double>& triples = layouts[rank].at("runs");
    Index first = 0;
    for (size_t k = 0; k < triples.size(); k += 3) {
      const KeyRun run{std::lround(triples[k]), std::lround(triples[k + 1]), triples[k + 2], rank,
                       first};
      if (run.key != kNoKey) runs.push_back(run);
      first += run.count;
    }
  }
  std::ranges::stable_sort(runs, {}, &KeyRun::key);
  return runs;
}

/// Copies the entries that have labels, and makes the others central and as feasible as it can.
class Repartition {
 public:
  Repartition(Program& program, NewtonSystem& system)
      : program_(program),
        system_(system),
        at_{Vector::Zero(program.variables()), Vector::Zero(program.rows()),
            Vector::Zero(program.rows())},
        landmarks_(Eigen::MatrixX2d::Ones(program.rows(), 2)) {}

  std::optional<NamedNumbers> run(const std::vector<NamedNumbers>& paths,
                                  const std::vector<NamedNumbers>& layouts,
                                  const std::vector<Index>& row_numbers) {
    gain_ = program_.units().objective / layouts.front().at("objective").front();
    copy_labelled(paths, sorted_runs(layouts), row_numbers);
    mu_ = program_.dot_rows(at_.s, at_.z) / std::max(system_.degree(), 1.0);
    for (const auto& norm : program_.form().partial_norms)
      program_.split_norm(norm, at_.v, at_.s, at_.z);
    complete_partial_sums();
    complete_orthants();
    if (!system_.scale(at_)) return std::nullopt;

    NamedNumbers path = paths.front();
    const Archive archive{path, Archive::Mode::save};
    archive("v", at_.v);
    archive("s", at_.s);
    archive("z", at_.z);
    Vector landmarks = (at_.s.cwiseQuotient(at_.z).asDiagonal() * landmarks_).reshaped();
    archive("landmarks", landmarks);
    path["kappa"].front() *= gain_;
    path["landmark_complementarity"].front() *= gain_;
    path["least_measure"] = {kInfinity};
    return path;
  }

 private:
  void copy_labelled(const std::vector<NamedNumbers>& paths, const std::vector<KeyRun>& runs,
                     const std::vector<Index>& row_numbers) {
    const ConicForm& form = program_.form();
    Index next = 0;
    each_keyed_entry(program_, row_numbers, [&](Index key, double unit) {
      const Index place = next++;
      const auto after = std::ranges::upper_bound(runs, key, {}, &KeyRun::key);
      if (after != runs.begin() && key - after[-1].key < after[-1].count) {
        const KeyRun& run = after[-1];
        copy(paths[run.rank], run.first + key - run.key, run.unit / unit, place);
      } else if (place < form.variables() && form.upper[place] - form.lower[place] < kInfinity) {
        at_.v[place] = std::midpoint(form.lower[place], form.upper[place]) / unit;
      }
    });
  }

  void copy(const NamedNumbers& path, Index from, double ratio, Index to) {
    const std::vector<double>& v = path.at("v");
    if (to < at_.v.size()) {
      at_.v[to] = ratio * v[from];
      return;
    }
    const Index row = to - at_.v.size();
    const Index former = from - std::ssize(v);
    const double s = path.at("s")[former];
    const double z = path.at("z")[former];
    at_.s[row] = s * ratio;
    at_.z[row] = z * gain_ / ratio;
    const std::vector<double>& marks = path.at("landmarks");
    if (marks.empty()) return;
    landmarks_.row(row) << marks[former] * z / s, marks[marks.size() / 2 + former] * z / s;
  }

  /// Each row's z balances its variable's slope, and the variable then makes the row hold. One such
  /// sum may be a term of another, hence the two passes.
  void complete_partial_sums() {
    constexpr int kPasses = 2;
    const auto& sums = program_.form().partial_sums;
    const Index bounds = program_.bound_count();
    const auto coefficient = [&](const ConicForm::PartialSum& sum) {
      return program_.units().rows[sum.row] * program_.units().columns[sum.variable];
    };
    program_.evaluate(at_.v, values_);
    for (int pass = 0; pass < kPasses; ++pass) {
      const Vector slopes = values_.gradient - program_.pull(at_.z);
      for (const auto& sum : sums)
        at_.z[bounds + sum.row] += slopes[sum.variable] / coefficient(sum);
    }
    for (int pass = 0; pass < kPasses; ++pass) {
      Vector move = Vector::Zero(at_.v.size());
      for (const auto& sum : sums) {
        const Index k = bounds + sum.row;
        at_.s[k] = mu_ / at_.z[k];
        move[sum.variable] = (at_.s[k] - values_.rows[k]) / coefficient(sum);
      }
      program_.join(move);
      at_.v += move;
      program_.evaluate(at_.v, values_);
    }
  }

  /// What is left are the bounds of new variables, and repeats that presolve no longer sees.
  void complete_orthants() {
    for (Index k = 0; k < at_.s.size(); ++k) {
      if (system_.in_orthant()[k] == 0 || at_.s[k] != 0) continue;
      at_.s[k] = values_.rows[k] > 0 ? values_.rows[k] : std::sqrt(mu_);
      at_.z[k] = mu_ / at_.s[k];
    }
  }

  Program& program_;
  NewtonSystem& system_;
  PrimalDual at_;
  Eigen::MatrixX2d landmarks_;  ///< over s / z, which frees them of units
  Values values_;
  double gain_ = 1;  ///< of the objective's unit
  double mu_ = 0;
};

}  // namespace

NamedNumbers empty_layout() {
  return {{"objective", {}}, {"runs", {}}, {"selected", {}}, {"high", {}}, {"low", {}}};
}

NamedNumbers describe_layout(const Program& program, const std::vector<Index>& row_numbers) {
  NamedNumbers layout = empty_layout();
  layout["objective"] = {program.units().objective};
  std::vector<double>& runs = layout["runs"];
  each_keyed_entry(program, row_numbers, [&](Index key, double unit) {
    const auto number = static_cast<double>(key);
    if (!runs.empty() && runs.end()[-3] + runs.end()[-2] == number && runs.back() == unit) {
      ++runs.end()[-2];
    } else {
      runs.insert(runs.end(), {number, 1, unit});
    }
  });
  const Selection& selection = program.selection();
  const auto list = [&](const char* name, Index row) {
    layout[name].push_back(static_cast<double>(row_numbers[row]));
  };
  for (Index row = 0; row < selection.rows.size(); ++row) {
    if (selection.rows[row] != 0) list("selected", row);
  }
  for (Index k = 0; k < selection.sides.size(); ++k) {
    if (selection.sides[k] != 0)
      list(selection.sides[k] > 0 ? "high" : "low", selection.soft->rows()[k].row);
  }
  return layout;
}

void repartition_selection(const std::vector<NamedNumbers>& layouts,
                           const std::vector<Index>& row_numbers, Selection& selection) {
  if (selection.is_whole()) return;
  const auto marks_of = [&](const char* name) {
    std::vector<double> listed;
    for (const NamedNumbers& layout : layouts) {
      listed.insert(listed.end(), layout.at(name).begin(), layout.at(name).end());
    }
    std::ranges::sort(listed);
    return Vector(Vector::NullaryExpr(std::ssize(row_numbers), [&](Index row) {
      return std::ranges::binary_search(listed, static_cast<double>(row_numbers[row])) ? 1.0 : 0.0;
    }));
  };
  selection.rows = marks_of("selected");
  if (!selection.soft) return;
  const Vector sides = marks_of("high") - marks_of("low");
  const auto& soft = selection.soft->rows();
  selection.sides =
      Vector::NullaryExpr(std::ssize(soft), [&](Index k) { return sides[soft[k].row]; });
}

std::optional<NamedNumbers> repartition_path(const std::vector<NamedNumbers>& paths,
                                             const std::vector<NamedNumbers>& layouts,
                                             const std::vector<Index>& row_numbers,
                                             Program& program, NewtonSystem& system) {
  return Repartition(program, system).run(paths, layouts, row_numbers);
}

}  // namespace sesqm::interior
