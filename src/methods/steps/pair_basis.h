#pragma once

#include "data/kernels/lines.h"
#include "methods/archive.h"
#include "support/buffer.h"
#include "support/chunks.h"

namespace sesqm {

/// The tall matrix W of a limited-memory metric, whose columns come in pairs. With many variables
/// its products are bound by memory, so it is laid out for the line kernels.
class PairBasis {
 public:
  static constexpr Index kMostPairs = 20;

  /// Drops all pairs. Memory is touched only as pairs arrive.
  void reset(Index variables);
  Index pairs() const { return pairs_; }
  Index columns() const { return 2 * pairs_; }
  /// Row k becomes what row places[k] was, or zero for -1.
  void select(const std::vector<int>& places);

  /// These take the rows of a chunk that starts on a cache line, and vectors of its size.
  /// Replaces them in a pair, or in the next one.
  void set(Index pair, Chunk chunk, const Vector& first, const Vector& second);
  /// products += W' * v.
  void add_products(Chunk chunk, const Eigen::Ref<const Vector>& v,
                    Eigen::Ref<Vector> products) const;
  /// sum += W * coefficients.
  void add_combination(Chunk chunk, const Vector& coefficients, Eigen::Ref<Vector> sum) const;

  /// products = W' * v.
  void project(const Vector& v, Vector& products) const;
  /// sum += weight * row `variable` of W.
  void add_row(Index variable, double weight, double* sum) const {
    const double* entry = &entries_[woven_place(variable, kWoven)];
    for (Index pair = 0; pair < pairs_; ++pair, entry += stride_) {
      Eigen::Array2d::Map(sum + 2 * pair) +=
          weight * Eigen::Array2d(entry[0], entry[kAlignedEntries]);
    }
  }

  void persist(const Archive& archive, Index variables);

 private:
  Index place(Index variable, Index column) const;
  /// Calls visit(pass, first entry of the chunk, first column) for its whole cache lines, tile by
  /// tile. Returns how many entries those have.
  template <class Visit>
  Index each_pass(Chunk chunk, Visit visit) const;

  Index variables_ = 0;
  Index stride_ = 0;  ///< from one pair to the next
  Index pairs_ = 0;
  Buffer<double> entries_;
};

}  // namespace sesqm
