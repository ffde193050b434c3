#include "kinds/sets/piece_sets.h"

#include <numeric>

namespace sesqm {
namespace {

/// Any set in pieces, through one CoupledSet for each.
class CoupledPieces final : public PieceSets {
 public:
  explicit CoupledPieces(const HeldPieces& held) : PieceSets(held) {
    const auto make = traits_of(held.set).make;
    for (const Index rows : held.sizes) sets_.push_back(make(held.set, {.rows = rows}));
  }

  double h(Index piece, In c) override { return sets_[piece]->h(copy(c, point_)); }

  Excess excess(Index piece, In z, double level) override {
    sets_[piece]->analyse(copy(z, point_));
    return sets_[piece]->excess(point_, level);
  }

  double residual(Index piece, In z, double level, double cap, Out gradient) override {
    sets_[piece]->set_cap(cap);
    sets_[piece]->analyse(copy(z, point_));
    const double squares = sets_[piece]->residual(point_, level, other_);
    std::ranges::copy(other_, gradient.begin());
    return squares;
  }

  void differentiate(Index piece, In z, double /*cap*/, Out v) override {
    sets_[piece]->differentiate(copy(z, point_), copy(v, other_));
    std::ranges::copy(other_, v.begin());
  }

  double dual_norm(Index piece, In y) override { return sets_[piece]->dual_norm(copy(y, other_)); }
  double wrong_sign(Index piece, In y) override {
    return sets_[piece]->wrong_sign(copy(y, other_), other_);
  }
  void to_primal(Index piece, Out y) override {
    sets_[piece]->to_primal(copy(y, other_));
    std::ranges::copy(other_, y.begin());
  }

  double lowest_level() const override {
    return sets_.empty() ? -kInfinity : sets_.front()->lowest_level();
  }
  double steepness() const override {
    double largest = 1;
    for (const auto& set : sets_) largest = std::max(largest, set->steepness());
    return largest;
  }
  double work() const override {
    double sum = 0;
    for (const auto& set : sets_) sum += set->work();
    return sum;
  }

 private:
  static Vector& copy(In from, Vector& to) {
    return to = Vector::Map(from.data(), std::ssize(from));
  }

  std::vector<std::unique_ptr<CoupledSet>> sets_;
  Vector point_;
  Vector other_;
};

/// All the pieces as one set, whose h is the largest of theirs.
class ProductSet final : public CoupledSet {
 public:
  using CoupledSet::CoupledSet;

  double analyse(const Vector& z) override {
    return largest([&](Index piece) { return pieces_->h(piece, part(z, piece)); });
  }

  Excess excess(const Vector& z, double level) override {
    Excess total;
    for (Index piece = 0; piece < count(); ++piece)
      total += pieces_->excess(piece, part(z, piece), level);
    return total;
  }

  double residual(const Vector& z, double level, Vector& gradient) override {
    gradient.resize(z.size());
    double squares = 0;
    for (Index piece = 0; piece < count(); ++piece) {
      squares += pieces_->residual(piece, part(z, piece), level, cap(), part(gradient, piece));
    }
    return squares;
  }

  void differentiate(const Vector& z, Vector& v) override {
    for (Index piece = 0; piece < count(); ++piece)
      pieces_->differentiate(piece, part(z, piece), cap(), part(v, piece));
  }

  double pairing(const Vector& c, const Vector& y) override {
    double norms = 0;
    for (Index piece = 0; piece < count(); ++piece)
      norms += pieces_->dual_norm(piece, part(y, piece));
    return c.dot(y) - set().radius * norms;
  }
  double wrong_sign(const Vector& /*c*/, const Vector& y) override {
    return largest([&](Index piece) { return pieces_->wrong_sign(piece, part(y, piece)); });
  }
  double dual_norm(const Vector& y) const override {
    return largest([&](Index piece) { return pieces_->dual_norm(piece, part(y, piece)); });
  }
  void to_primal(Vector& y) const override {
    for (Index piece = 0; piece < count(); ++piece) pieces_->to_primal(piece, part(y, piece));
  }

  double lowest_level() const override { return pieces_->lowest_level(); }
  double steepness() const override { return pieces_->steepness(); }
  double work() const override { return pieces_->work(); }

 private:
  Index count() const { return std::ssize(starts_) - 1; }
  template <class Entries>
  auto part(Entries& v, Index piece) const -> decltype(as_span(v)) {
    return as_span(v).subspan(starts_[piece], starts_[piece + 1] - starts_[piece]);
  }
  template <class Measure>
  double largest(Measure measure) const {
    double found = -kInfinity;
    for (Index piece = 0; piece < count(); ++piece) found = worse(found, measure(piece));
    return found;
  }

  std::vector<Index> starts_ = piece_starts(set(), spread().rows);
  std::unique_ptr<PieceSets> pieces_ = make_piece_sets(set(), starts_);
};

}  // namespace

PieceSets::PieceSets(const HeldPieces& held)
    : rows_(std::reduce(held.sizes.begin(), held.sizes.end())) {}

std::unique_ptr<PieceSets> make_piece_sets(const Set& set, std::span<const Index> starts) {
  HeldPieces pieces{set, {}};
  for (size_t piece = 1; piece < starts.size(); ++piece)
    pieces.sizes.push_back(starts[piece] - starts[piece - 1]);
  const auto make = traits_of(set).make_pieces;
  return make != nullptr ? make(pieces) : std::make_unique<CoupledPieces>(pieces);
}

std::unique_ptr<CoupledSet> make_coupled_set(const Set& set, Spread spread) {
  if (is_in_pieces(set)) return std::make_unique<ProductSet>(set, std::move(spread));
  return traits_of(set).make(set, std::move(spread));
}

}  // namespace sesqm
