// The cones of the interior-point step. Each holds a stretch of the slacks s and of the multipliers
// z, and linearises their centrality as ds + W dz = t.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "linalg/row_matrix.h"
#include "linalg/spread_system.h"
#include "support/numbers.h"
#include "transform/conic/cone_rows.h"

namespace sesqm::interior {

using conic::ConeRows;
using conic::ConeShape;

/// An iterate, or a direction.
struct PrimalDual {
  Vector v;  ///< the variables
  Vector s;
  Vector z;
  double tau = 0;  ///< these two belong to the homogeneous embedding
  double kappa = 0;

  void add(double factor, const PrimalDual& other) {
    v += factor * other.v;
    s += factor * other.s;
    z += factor * other.z;
    tau += factor * other.tau;
    kappa += factor * other.kappa;
  }
};

/// The longest moves along a direction that stay in the cones.
struct Reach {
  double primal = kInfinity;
  double dual = kInfinity;
};

/// Every vector is the whole one, of which a cone reads and writes only its stretch.
class Cone {
 public:
  explicit Cone(const ConeRows& rows) : rows_(rows) {}
  virtual ~Cone() = default;

  /// s'z over mu on the central path.
  virtual double degree() const = 0;
  /// Writes the point that is central as both s and z, with mu = 1, over zeros.
  virtual void set_unit(Vector& unit) const = 0;
  /// Prepares the members below for this point. False if it is not well inside.
  virtual bool scale(const PrimalDual& at) = 0;
  /// The t that aims at `mu`, less the second-order term of a predicted direction, if given.
  virtual void aim(const PrimalDual& at, double mu, const PrimalDual* predicted, Vector& t) = 0;
  /// W dz.
  virtual void weigh(const Vector& dz, Vector& product) = 0;
  virtual void shorten(const PrimalDual& at, const PrimalDual& direction, Reach& reach) = 0;

  /// Lists the entries of -W off its diagonal, with any unknowns that keep them few. Row i is the
  /// unknown `offset` + i.
  virtual void list_pattern(Index /*offset*/, SystemPattern& /*pattern*/) {}
  /// Sets the diagonal of -W and of those unknowns, and appends those entries.
  virtual void list_values(Index /*offset*/, Vector& /*diagonal*/,
                           std::vector<double>& /*entries*/) {}

  const ConeRows& rows() const { return rows_; }

 protected:
  auto part(const Vector& whole) const { return whole.segment(rows_.first, rows_.size); }
  auto part(Vector& whole) const { return whole.segment(rows_.first, rows_.size); }

  /// The consecutive unknowns of one dense W.
  struct Square {
    Index first;
    Index side;
  };
  static void list_triangle(Square at, SystemPattern& pattern) {
    for (Index i = 0; i < at.side; ++i) {
      for (Index j = 0; j < i; ++j) pattern.add(at.first + i, at.first + j);
    }
  }
  /// `weight(i, j)` gives W.
  template <class Weight>
  static void list_triangle(Square at, Vector& diagonal, std::vector<double>& entries,
                            Weight weight) {
    for (Index i = 0; i < at.side; ++i) {
      diagonal[at.first + i] = -weight(i, i);
      for (Index j = 0; j < i; ++j) entries.push_back(-weight(i, j));
    }
  }

 private:
  ConeRows rows_;
};

/// A cone whose W is too large to list. It has dz + V ds = t instead, for the inverse V of W, and
/// so weigh() multiplies by V, and the system gains the dense block J'VJ in place of its rows.
class CondensedCone : public Cone {
 public:
  using Cone::Cone;

  /// Takes its rows of J, which begin at `first_row`. Returns the variables of its block.
  virtual std::vector<int> adopt(const RowMatrix& jacobian, Index first_row) = 0;
  /// The lower triangle of J'VJ.
  virtual const Eigen::MatrixXd& form_block() = 0;
  /// Of one iteration, in bytes that could be streamed meanwhile.
  virtual double work() const = 0;
};

std::unique_ptr<Cone> make_zero_cone(const ConeRows& rows);
std::unique_ptr<Cone> make_orthant(const ConeRows& rows);
/// A run of second-order cones of these sizes, as one.
std::unique_ptr<Cone> make_lorentz_cones(Index first, std::span<const Index> sizes);
/// Its rows are a lower triangle, with the entries off the diagonal times the root of two.
std::unique_ptr<CondensedCone> make_matrix_cone(const ConeRows& rows);
/// The same with s and z changing places, so that it has ds + W dz = t after all.
std::unique_ptr<CondensedCone> make_mirrored_matrix_cone(const ConeRows& rows);
/// An exponential or a power cone.
std::unique_ptr<Cone> make_triple_cone(const ConeRows& rows);

}  // namespace sesqm::interior
