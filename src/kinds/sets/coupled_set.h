// The sets that tie a block's rows together: cones, norm balls and the user's own.
#pragma once

#include <optional>

#include "kinds/kind.h"
#include "kinds/sets/interval.h"
#include "kinds/shapes.h"

namespace sesqm {

/// How a set sees a vector that may be spread over ranks: its own part, and scalar reductions.
struct Spread {
  using Reduction = std::function<void(std::span<double>)>;

  Index rows = 0;           ///< of the whole vector
  bool holds_first = true;  ///< whether this part begins with row 0
  Reduction sum = [](std::span<double>) {};
  Reduction max = [](std::span<double>) {};

  double sum_of(double value) const {
    sum({&value, 1});
    return value;
  }
  double max_of(double value) const {
    max({&value, 1});
    return value;
  }
};

/// A diagonal matrix, plus the weighted outer products of a few vectors with themselves.
struct DiagonalPlusLowRank {
  Vector diagonal;
  std::vector<std::pair<double, Vector>> outers;
};

/// Keeps about `most` of its ones, evenly spread, and raises those so that the sum is the same.
Vector sample_of(Vector ones, double most);

/// Of a set that depends only on the largest entries, and may be given those alone.
struct Tail {
  double least;  ///< the entries below it did not matter; -inf if too few were given to tell
  double width;  ///< by how much those that did matter are typically larger
};

/// K = {h <= 0}, for a convex and Lipschitz h. Every number returned is that of the whole vector.
class CoupledSet {
 public:
  CoupledSet(const Set& set, Spread spread) : set_(set), spread_(std::move(spread)) {}
  virtual ~CoupledSet() = default;

  /// Returns h(z), and prepares the members below, which must be given the same z.
  virtual double analyse(const Vector& z) = 0;
  /// h alone, which may be cheaper; it undoes analyse().
  virtual double h(const Vector& c) { return analyse(c); }

  virtual Excess excess(const Vector& z, double level) = 0;
  /// Writes the gradient of half the squared distance from z to {h <= level}, and returns that
  /// square. At level 0 the gradient is z less its projection onto K, in the set's own metric.
  virtual double residual(const Vector& z, double level, Vector& gradient) = 0;
  /// The derivative of the residual, which was last taken at level 0. A set gives this, or else
  /// overrides the next member. It needs no other rank. If the diagonal has more than `most`
  /// entries here, a sample stands for them.
  virtual std::optional<DiagonalPlusLowRank> derivative(const Vector& /*z*/,
                                                        double /*most*/) const {
    return {};
  }
  /// Replaces v by its product with that derivative.
  virtual void differentiate(const Vector& z, Vector& v);
  /// The lower triangle of J' R J, where R is that derivative.
  virtual void sandwich(const Vector& z, const Eigen::SparseMatrix<double>& jacobian,
                        Eigen::MatrixXd& product);

  /// y'c less the support function of K at y. It undoes analyse().
  virtual double pairing(const Vector& c, const Vector& y) { return spread_.sum_of(c.dot(y)); }
  /// How far y lies outside the polar cone. It undoes analyse().
  virtual double wrong_sign(const Vector& /*c*/, const Vector& /*y*/) { return 0; }
  /// Turns a multiplier into the vector that it stands for in the set's metric.
  virtual void to_primal(Vector& /*y*/) const {}

  /// The least value of h.
  virtual double lowest_level() const { return -kInfinity; }
  /// The square of h's Lipschitz constant.
  virtual double steepness() const { return 1; }
  /// How many entries h adds up. They share the penalty of one row, so that repeating the rows
  /// does not stiffen it.
  virtual double summands() const { return 1; }
  /// Floating-point operations of one analyse() or differentiate(), roughly.
  virtual double work() const { return 10.0 * static_cast<double>(spread_.rows); }

  /// Since the last analyse().
  virtual std::optional<Tail> tail() const { return {}; }

  /// Whether h is only an estimate, which may be too low.
  virtual bool is_estimated() const { return false; }

  const Spread& spread() const { return spread_; }

  /// For a ball that may be violated at `cap` times max(h, 0). At level 0, residual() then writes z
  /// less the prox of that cost and returns twice its Moreau envelope; differentiate() follows.
  void set_cap(double cap) { cap_ = cap; }
  /// The norm of a multiplier that a price bounds.
  virtual double dual_norm(const Vector& /*y*/) const { return 0; }

 protected:
  const Set& set() const { return set_; }
  double cap() const { return cap_; }

 private:
  const Set& set_;
  Spread spread_;
  double cap_ = kInfinity;
};

/// The rows c(x) for which the x with c(x) in a set are known to form a convex set.
enum class ConvexFor {
  unknown,
  affine_rows,
  convex_rows,
  rows_that_bend_to_their_bounds,  ///< convex if there are upper bounds, concave if lower ones
};

class PieceSets;
struct HeldPieces;

struct SetTraits {
  SetShape shape = SetShape::other;
  ConvexFor convex_for = ConvexFor::unknown;
  std::unique_ptr<CoupledSet> (*make)(const Set& set, Spread spread) = nullptr;
  bool can_spread = false;  ///< whether it can work on a vector that no rank holds whole
  Interval interval{};      ///< of an interval shape, in place of `make`
  double bytes_per_row = 0;
  /// What it costs beyond its data, in bytes that could be streamed in that time.
  double (*work)(Index rows) = nullptr;
  Index piece_rows = 0;  ///< if it always comes in pieces of one length
  /// Many at once, where that is faster than one CoupledSet for each.
  std::unique_ptr<PieceSets> (*make_pieces)(const HeldPieces& held) = nullptr;
};

struct SetDescription {
  static constexpr const char* kFamily = "set";

  SetTraits (*traits)(const Set& set);
  /// Throws InputError at a bad parameter, or a number of rows that it cannot have.
  void (*check)(const Set& set, Index rows, const std::string& place) = nullptr;
};
using SetKind = KindOf<SetDescription>;

SetTraits users_set_traits();
inline SetTraits traits_of(const Set& set) {
  return set.projection ? users_set_traits() : SetKind::named(set.kind).traits(set);
}

/// The set as an interval for each row, if it is one. Bounds of single rows override it; see
/// read_row_bounds().
std::optional<Interval> interval_of(const Set& set);
inline bool can_spread(const Set& set) { return traits_of(set).can_spread && !is_in_pieces(set); }
inline double bytes_per_row(const Set& set) { return traits_of(set).bytes_per_row; }
inline bool takes_radius(const Set& set) { return SetKind::named(set.kind).takes("radius"); }
inline bool takes_sizes(const Set& set) { return SetKind::named(set.kind).takes("sizes"); }
double work_of(const Set& set, Index rows);
/// Throws InputError unless a block of so many rows can lie in the set.
void validate_rows(const Set& set, Index rows, const std::string& place);
/// For a set that is no interval; one in pieces must be held whole. `set` must outlive the result.
std::unique_ptr<CoupledSet> make_coupled_set(const Set& set, Spread spread);

}  // namespace sesqm
