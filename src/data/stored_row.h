#pragma once

#include <span>

#include "sesqm/array.h"

namespace sesqm {

/// An affine row as its term holds it, with ascending columns: a run of consecutive ones, which
/// vector code can take, and then the others. Entries may be zero.
struct StoredRow {
  int first = 0;  ///< column of the run
  std::span<const double> run{};
  std::span<const int> other_columns{};
  const double* other_values = nullptr;

  Index size() const { return std::ssize(run) + std::ssize(other_columns); }
  auto run_values() const { return Eigen::ArrayXd::Map(run.data(), std::ssize(run)); }
  /// The entries of a vector that the run meets.
  template <class Whole>
  auto beside_run(Whole& whole) const {
    return whole.segment(first, std::ssize(run)).array();
  }
  /// These call visit(column, value).
  template <class Visit>
  void each_other(Visit visit) const {
    for (size_t k = 0; k < other_columns.size(); ++k) visit(other_columns[k], other_values[k]);
  }
  template <class Visit>
  void each(Visit visit) const {
    for (int k = 0; k < std::ssize(run); ++k) visit(first + k, run[k]);
    each_other(visit);
  }
};

}  // namespace sesqm
