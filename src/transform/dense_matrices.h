// Restates matrix inequalities that are given by their entries as whole triangles, for the methods
// that project, and maps points to and fro.
#pragma once

#include "linalg/symmetric_factor.h"
#include "sesqm/options.h"
#include "sesqm/problem.h"

namespace sesqm {

class DenseRestatement {
 public:
  /// The problem must be valid. Unless it is to be split by cliques, it is restated if its matrices
  /// are small, or if the low-rank method cannot take it.
  explicit DenseRestatement(const Problem& given, bool is_split = false);

  const Problem& problem() const { return problem_; }
  bool changes_anything() const { return is_restated_; }

  /// Throws InputError at a factor that does not fit. A block that stays sparse loses its
  /// multipliers, unless the point is to be checked.
  Point forward(Point point, bool is_checked) const;
  /// A new constant for a block.
  Array forward(const std::string& block, const Array& constant) const;
  /// The result must have all its multipliers.
  void back(Result& result) const;

  /// How far a point's multipliers are from those of its factors, as the certificate measures that.
  double factor_error(const Point& point) const;

 private:
  struct Sparse {
    SparsePattern pattern;
    std::vector<Index> places;  ///< of its rows, in the triangle
    std::vector<std::string> row_names;
  };

  Eigen::MatrixXd factor_in(const Point& point, const std::string& block) const;

  Problem problem_;
  std::map<std::string, Sparse> blocks_;
  bool is_restated_ = false;
};

}  // namespace sesqm
