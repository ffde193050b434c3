// A problem in conic form:
//
//   minimise f(x) + cost'v  over lower <= v <= upper,  subject to rows in a product of cones
//
// v is the free part of x, and then the variables that P1, prices and sets hide. Those stay on the
// rank that holds their rows, apart from the few that join a set across ranks.
#pragma once

#include <Eigen/SparseCore>
#include <functional>
#include <map>

#include "kinds/sets/interval.h"
#include "linalg/row_matrix.h"
#include "sesqm/result.h"
#include "transform/conic/cone_rows.h"
#include "transform/conic/free_variables.h"

namespace sesqm::conic {

/// What a variable or a row of the conic form stands for, however the rows are split over ranks.
struct Label {
  enum class Topic { none, variable, row, piece, block, account, group_norm, group_ball };

  Topic topic = Topic::none;
  Index index = 0;  ///< a row, and the first row of a piece, count among this rank's rows of c
  int part = 0;     ///< tells apart up to four of one topic and index
};

struct ConicForm {
  /// A row is factor * c[source] + its own terms + constant.
  struct Row {
    Index source = -1;  ///< among this rank's rows of c; negative for none
    double factor = 1;
    double constant = 0;
  };
  struct Term {
    int variable = -1;  ///< negative for none
    double coefficient = 1;
  };
  /// x[variable] is zero where both of two other variables rest on their bounds.
  struct Kink {
    int variable;
    int first;
    int second;
  };

  /// A row whose terms are a weighted sum of rows of c.
  struct Pool {
    Index row;
    Eigen::SparseVector<double> weights;
  };

  // These two exist only because of the partition, and so have no labels.
  /// A row in an orthant that holds a variable above this rank's part of a sum.
  struct PartialSum {
    int variable;
    Index row;
  };
  /// This rank's cone of a norm that spans ranks. The variables of all ranks' cones are
  /// consecutive, and so are their rows after the head of the cone that joins them.
  struct PartialNorm {
    int first_variable;
    RowRange cone;
    Index joint_head;  ///< -1 if another rank holds it
  };

  Index shared = 0;  ///< variables that every rank has
  std::vector<double> lower;
  std::vector<double> upper;
  std::vector<double> cost;
  std::vector<Row> rows;
  RowMatrix terms;
  std::vector<ConeRows> cones;  ///< the semidefinite ones are last
  std::vector<Kink> kinks;
  std::vector<Pool> pools;
  double fixed_cost = 0;
  std::vector<Label> variable_labels;
  std::map<Index, Label> row_labels;  ///< of rows with no source
  std::vector<PartialSum> partial_sums;
  std::vector<PartialNorm> partial_norms;

  Index variables() const { return std::ssize(cost); }
  int add_variable(double low, double high, double price = 0);
  /// Returns the variable, which may be -1 for none.
  int label_variable(int variable, const Label& label);
  void label_last_row(const Label& label) { row_labels[std::ssize(rows) - 1] = label; }
  /// Later rows go into a new cone, or into the last if both are separable and alike.
  void begin_cone(ConeShape shape, double exponent = 0);
  void add_row(const Row& row, std::vector<Term> own = {});
  /// Holds c[source] within an interval, but for the variables that `add_excess` makes, if not -1.
  /// If the interval has one end, the `room` terms move it outwards.
  void add_interval(Index source, const Interval& interval, std::vector<Term> room,
                    const std::function<int()>& add_excess);
  /// Until this is called, v begins with the whole of x.
  void drop_fixed(const FreeVariables& free);
};

}  // namespace sesqm::conic
