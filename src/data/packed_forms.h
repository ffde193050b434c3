#pragma once

#include <array>

#include "data/forms.h"
#include "data/packed_hessian.h"
#include "kinds/validate.h"

namespace sesqm {

/// Coefficients of the monomials j1 <= ... <= jD in lexicographic order, for any D from 2 on.
///
/// Call the last two indices of a monomial its tail (the last one, at order 2) and the others its
/// head. The coefficients of one head form a line, which pairs with a suffix of the list of all
/// tails' values. So a row is long dot products at every order, and its gradient is their reverse.
///
/// In memory each line is padded to whole cache lines of that list, and the lines are dealt into
/// four streams that are read side by side, two at a time if they are long.
class PackedForms final : public Forms {
 public:
  /// A stretch of whole lines.
  struct Piece {
    std::array<int, kMaxOrder> first_head{};
    Index lines = 0;
    RowRange entries;                           ///< of a row in a file
    std::array<Index, kStreams + 1> streams{};  ///< where each starts in memory, and the end
  };
  static Piece piece_of(int order, Index variables, Index piece, Index pieces);

  PackedForms(int order, Index variables, Index rows, const Piece& piece)
      : Forms(order, variables, rows, piece.entries.size(), piece.streams.back()), piece_(piece) {}

  bool add_hessian(Rows rows, const double* y, const Vector& x, HessianSum& sum) const override;
  Vector quadratic_part(Row row, const Vector& x) const override;

 private:
  double store(Row row, const Coefficients& next) override;
  double norm_from(double squares) const override { return std::sqrt(squares); }
  void prepare_products(FormPoint& point) const override;
  double accumulate(Row row, FormPoint& point, double* gradient, Row next) const override;
  /// Of a form whose bundles come from bundle(stream, place in it, length).
  template <class Bundle>
  PackedHessian hessian_of(const Vector& x, Bundle bundle) const;
  Index place(Row row, int stream) const {
    return row * piece_.streams.back() + piece_.streams[stream];
  }

  Piece piece_;
};

/// `value` times the variables of a head, without those in up to two slots.
inline double times_head(double value, const double* x, std::span<const int> head,
                         Index skipped = -1, Index also_skipped = -1) {
  for (Index slot = 0; slot < std::ssize(head); ++slot) {
    if (slot != skipped && slot != also_skipped) value *= x[head[slot]];
  }
  return value;
}

}  // namespace sesqm
