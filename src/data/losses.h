// Groups of samples under a loss, as a term of a block or as part of the objective.
#pragma once

#include "data/loaders.h"

namespace sesqm {

/// Loads the samples that add to the rows of `part`; if it is cut, of an even share of all samples.
TermPointer load_loss(const Loss& loss, Index block_rows, const std::string& place,
                      const TermPart& part);

/// What all ranks together hold of it.
double loss_bytes(const Loss& loss);

class SampleTerm;

/// Takes a line of a fit, and the weighted second derivative of its loss.
using FittedLineVisitor = std::function<void(const StoredRow& line, double curvature)>;

/// One rank's even share of the objective's losses, negated if they are maximised. Every member
/// adds to its output.
class ObjectiveLosses {
 public:
  ObjectiveLosses(const Problem& problem, int rank, int ranks);
  /// A copy shares the samples, and has a point and caches of its own.
  ObjectiveLosses(const ObjectiveLosses& other);
  ObjectiveLosses& operator=(const ObjectiveLosses&) = delete;
  ~ObjectiveLosses();

  /// Returns the value.
  double add_gradient(const Vector& x, Vector& sum);
  void add_product(const Vector& x, const Vector& v, Vector& sum);
  void add_hessian(const Vector& x, HessianSum& sum);
  void add_hessian_cost(HessianCost& cost) const;
  /// Adds the usual size of each diagonal entry of the Hessian.
  void add_diagonal(Vector& sum);
  /// Adds a bound on the magnitudes of the summands of each entry of the gradient.
  void add_gradient_terms(const Vector& x, Vector& sum);
  /// For stored matrices, and losses of one score.
  void each_line(const Vector& x, const FittedLineVisitor& visit);

  double bytes() const;
  double bytes_read() const;

 private:
  void move_to(const Vector& x);

  double sign_;
  Vector x_;
  std::vector<std::unique_ptr<SampleTerm>> terms_;
};

}  // namespace sesqm
