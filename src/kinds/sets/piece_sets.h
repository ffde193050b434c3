// Many small sets side by side: a block with `sizes`, or one of triples.
#pragma once

#include "kinds/sets/coupled_set.h"
#include "sesqm/result.h"

namespace sesqm {

struct HeldPieces {
  const Set& set;
  std::vector<Index> sizes;
};

/// The pieces that one rank holds, numbered from 0. Each is K = {h <= 0}, and the members mean what
/// they do in CoupledSet. None is collective, and each takes the entries of its one piece.
class PieceSets {
 public:
  using In = std::span<const double>;
  using Out = std::span<double>;

  explicit PieceSets(const HeldPieces& held);
  virtual ~PieceSets() = default;

  virtual double h(Index piece, In c) = 0;
  /// max(h, 0), which may be cheaper.
  virtual double violation(Index piece, In c) { return worse(0, h(piece, c)); }
  virtual Excess excess(Index piece, In z, double level) = 0;
  /// `cap` is that of CoupledSet::set_cap(), and infinite without a price.
  virtual double residual(Index piece, In z, double level, double cap, Out gradient) = 0;
  /// Needs residual() at this z and cap and at level 0, with no h(), violation(), excess() or
  /// wrong_sign() of the piece since.
  virtual void differentiate(Index piece, In z, double cap, Out v) = 0;

  /// The norm of a multiplier that a price bounds. The support function is the radius times this.
  virtual double dual_norm(Index /*piece*/, In /*y*/) { return 0; }
  virtual double wrong_sign(Index /*piece*/, In /*y*/) { return 0; }
  virtual void to_primal(Index /*piece*/, Out /*y*/) {}

  /// These three are of all the pieces.
  virtual double lowest_level() const { return -kInfinity; }
  virtual double steepness() const { return 1; }
  virtual double work() const { return 10.0 * static_cast<double>(rows_); }

 protected:
  static double dot(In a, In b) {
    double sum = 0;
    for (size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
    return sum;
  }

 private:
  Index rows_;
};

/// For a set that is_in_pieces(), which must outlive the result. `starts` is from piece_starts().
std::unique_ptr<PieceSets> make_piece_sets(const Set& set, std::span<const Index> starts);

}  // namespace sesqm
