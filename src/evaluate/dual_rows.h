#pragma once

#include "evaluate/dual_prox.h"
#include "evaluate/local_problem.h"

namespace sesqm {

/// A service (evaluate/services.h): the ranks' part in a primal-dual step. It holds the multipliers
/// of affine rows densely, and sweeps them in tiles. The least squares may count as a last block.
class DualRows {
 public:
  explicit DualRows(LocalProblem& local) : local_(local) {}

  /// Begins at the rows' centre. With an x, it takes in the least squares too, at its residual.
  void open(const Vector& x);
  /// Takes the dual step of each block.
  void set_steps(const Vector& steps, double relaxation) {
    steps_ = steps;
    relaxation_ = relaxation;
  }
  /// Takes those steps with the rows' values at x. Finds `pullback`.
  void ascend(const Vector& x);
  /// Finds in `pullback` the sum over the blocks of step * A'A v.
  void multiply(const Vector& v);
  /// Finds all of the answers at x.
  void measure(const Vector& x);
  /// Gives the rows the multipliers, and makes them their centre.
  void publish();
  void close();

  // Answers, on rank 0.
  bool has_least_squares = false;
  Vector pullback;     ///< A'y
  Evaluation figures;  ///< of the constraints alone, and with their own pullback
  /// The squared norms of each block's y, of its values, and of those without the constant.
  Eigen::Matrix<double, Eigen::Dynamic, 3> squares;

 private:
  struct Part {
    size_t block;
    BlockSlice* slice;  ///< null for the least squares
    std::unique_ptr<DualProx> prox;
    std::vector<RowRange> tiles{};
    Vector y{};
    Vector c{};  ///< of a tile
    bool has_constant = true;
    const HeldSamples* squares = nullptr;
  };

  void add_part(Part part, const TermTraits& traits);
  Rows listed(RowRange tile) const { return Rows(rows_).subspan(tile.begin, tile.size()); }
  void find_product(Part& part, RowRange tile, const Vector& v);
  void find_values(Part& part, RowRange tile, const Vector& x);
  void add_pullback(Part& part, RowRange tile, const double* y, Vector& sum);

  LocalProblem& local_;
  std::vector<Part> parts_;
  std::vector<Row> rows_;  ///< 0, 1, 2 and so on
  Vector steps_;
  double relaxation_ = 1;
};

}  // namespace sesqm
