// Second-order cones, with the scaling of Nesterov and Todd: W = size^2 (2 w w' - R), where R
// reflects all but the head and w'Rw = 1. Most cones are tiny, so a run of them shares its storage,
// and the loops are plain ones.
#include <algorithm>
#include <numeric>

#include "methods/interior_point/cone.h"

namespace sesqm::interior {
namespace {

/// One cone's entries of a vector.
using Entries = std::span<double>;
using GivenEntries = std::span<const double>;

double dot_of_rests(GivenEntries a, GivenEntries b) {
  return std::inner_product(a.begin() + 1, a.end(), b.begin() + 1, 0.0);
}
double whole_dot(GivenEntries a, GivenEntries b) { return a[0] * b[0] + dot_of_rests(a, b); }
double reflected_dot(GivenEntries a, GivenEntries b) { return a[0] * b[0] - dot_of_rests(a, b); }
double root_of_determinant(GivenEntries a) {
  const double norm = std::sqrt(dot_of_rests(a, a));
  return std::sqrt((a[0] - norm) * (a[0] + norm));
}

/// How fast a move takes the point out of the cone: its least eigenvalue, negated, in coordinates
/// that take the point to the unit.
double fall_of(GivenEntries point, GivenEntries move) {
  const double norm = root_of_determinant(point);
  const double head = reflected_dot(point, move) / norm;
  const double along = (head + move[0]) / (point[0] + norm);
  double squares = 0;
  for (size_t i = 1; i < point.size(); ++i) squares += square(move[i] - along * point[i]);
  return (std::sqrt(squares) - head) / norm;
}

class LorentzCones final : public Cone {
 public:
  LorentzCones(const ConeRows& rows, std::span<const Index> sizes)
      : Cone(rows), scaling_points_(rows.size), scaled_iterates_(rows.size) {
    Index first = rows.first;
    for (const Index size : sizes) {
      cones_.push_back(
          {.first = std::exchange(first, first + size), .length = static_cast<size_t>(size)});
    }
    scratch_.resize(2 * *std::ranges::max_element(sizes));
  }

  double degree() const override { return static_cast<double>(cones_.size()); }
  void set_unit(Vector& unit) const override {
    for (const One& cone : cones_) unit[cone.first] = 1;
  }

  bool scale(const PrimalDual& at) override {
    return std::ranges::all_of(cones_, [&](One& cone) { return scale_one(cone, at); });
  }

  void aim(const PrimalDual& at, double mu, const PrimalDual* predicted, Vector& t) override {
    part(t).setZero();
    for (const One& cone : cones_) {
      const Entries wanted = cone.of(t);
      if (predicted != nullptr) set_second_order_term(cone, *predicted, wanted);
      wanted[0] += mu;
      // Divides by the scaled iterate, in the cone's Jordan algebra.
      const Entries point = own(cone, scaled_iterates_);
      const double head = reflected_dot(point, wanted) / cone.scaled_determinant;
      for (size_t i = 1; i < cone.length; ++i) wanted[i] = (wanted[i] - head * point[i]) / point[0];
      wanted[0] = head;
      turn(cone, wanted, true);
    }
    part(t) -= part(at.s);
  }

  void weigh(const Vector& dz, Vector& product) override {
    part(product) = part(dz);
    for (const One& cone : cones_) {
      const Entries u = cone.of(product);
      if (std::ranges::all_of(u, [](double entry) { return entry == 0; })) continue;
      turn(cone, u, true);
      turn(cone, u, true);
    }
  }

  void shorten(const PrimalDual& at, const PrimalDual& direction, Reach& reach) override {
    const auto limit = [&](const Vector& point, const Vector& move, double& length) {
      double fastest = 0;
      for (const One& cone : cones_)
        fastest = std::max(fastest, fall_of(cone.of(point), cone.of(move)));
      length = std::min(length, 1 / fastest);
    };
    limit(at.s, direction.s, reach.primal);
    limit(at.z, direction.z, reach.dual);
  }

  void list_pattern(Index offset, SystemPattern& pattern) override {
    for (One& cone : cones_) {
      const auto length = static_cast<Index>(cone.length);
      if (cone.length <= kLargestListedWhole) {
        list_triangle({offset + cone.first, length}, pattern);
        continue;
      }
      cone.first_added = std::ssize(pattern.unknowns);
      pattern.unknowns.push_back({.late = true});
      pattern.unknowns.push_back({.negative = true, .late = true});
      for (const Index added : {0, 1}) {
        for (Index i = added; i < length; ++i) {
          pattern.add(cone.first_added + added, offset + cone.first + i);
        }
      }
    }
  }

  void list_values(Index offset, Vector& diagonal, std::vector<double>& entries) override {
    for (const One& cone : cones_) {
      if (cone.length > kLargestListedWhole) {
        list_low_rank(cone, offset, diagonal, entries);
        continue;
      }
      const Entries w = own(cone, scaling_points_);
      const auto weight = [&](Index i, Index j) {
        return square(cone.size) * (2 * w[i] * w[j] + (i != j ? 0 : i == 0 ? -1 : 1));
      };
      list_triangle({offset + cone.first, std::ssize(w)}, diagonal, entries, weight);
    }
  }

 private:
  static constexpr size_t kLargestListedWhole = 12;

  struct One {
    Index first = 0;
    size_t length = 0;
    double size = 1;
    double scaled_determinant = 1;
    Index first_added = 0;  ///< of the two unknowns that a large cone adds

    Entries of(Vector& whole, Index offset = 0) const { return {&whole[offset + first], length}; }
    GivenEntries of(const Vector& whole) const { return {whole.data() + first, length}; }
  };

  /// Of a vector that covers only this run.
  Entries own(const One& cone, Vector& run) const { return cone.of(run, -rows().first); }

  bool scale_one(One& cone, const PrimalDual& at) {
    const GivenEntries s = cone.of(at.s);
    const GivenEntries z = cone.of(at.z);
    const double s_length = root_of_determinant(s);
    const double z_length = root_of_determinant(z);
    if (!(s[0] > 0 && z[0] > 0 && s_length > 0 && z_length > 0)) return false;
    cone.size = std::sqrt(s_length / z_length);
    cone.scaled_determinant = s_length * z_length;
    const Entries w = own(cone, scaling_points_);
    const double norm = std::sqrt(2 + 2 * whole_dot(s, z) / cone.scaled_determinant);
    for (size_t i = 1; i < cone.length; ++i) w[i] = (s[i] / s_length - z[i] / z_length) / norm;
    w[0] = std::sqrt(1 + dot_of_rests(w, w));
    std::ranges::copy(z, own(cone, scaled_iterates_).begin());
    turn(cone, own(cone, scaled_iterates_), true);
    return true;
  }

  /// The Jordan product of the scaled moves, negated.
  void set_second_order_term(const One& cone, const PrimalDual& predicted, Entries term) {
    const Entries a = std::span(scratch_).first(cone.length);
    const Entries b = std::span(scratch_).last(cone.length);
    std::ranges::copy(cone.of(predicted.s), a.begin());
    std::ranges::copy(cone.of(predicted.z), b.begin());
    turn(cone, a, false);
    turn(cone, b, true);
    term[0] = -whole_dot(a, b);
    for (size_t i = 1; i < cone.length; ++i) term[i] = -a[0] * b[i] - b[0] * a[i];
  }

  // A large W is a diagonal, plus one outer product, less another, chosen as in ECOS (Domahidi, Chu
  // and Boyd) so that the system stays quasi-definite.
  void list_low_rank(const One& cone, Index offset, Vector& diagonal,
                     std::vector<double>& entries) {
    const Entries w = own(cone, scaling_points_);
    const double corner = 0.5 / whole_dot(w, w);
    const double head = std::sqrt(whole_dot(w, w) - corner);
    std::ranges::fill(cone.of(diagonal, offset), -square(cone.size));
    diagonal[offset + cone.first] *= corner;
    diagonal.segment(cone.first_added, 2) << 1, -1;
    entries.push_back(cone.size * head);
    for (const double factor : {2 * w[0] / head, std::sqrt(2 + 2 * corner) / head}) {
      for (const double entry : w.subspan(1)) entries.push_back(cone.size * factor * entry);
    }
  }

  /// Multiplies by the root of W, or by that root's inverse.
  void turn(const One& cone, Entries u, bool forward) {
    const Entries w = own(cone, scaling_points_);
    const double sign = forward ? 1 : -1;
    const double factor = forward ? cone.size : 1 / cone.size;
    const double along = dot_of_rests(w, u);
    const double shift = sign * u[0] + along / (1 + w[0]);
    for (size_t i = 1; i < cone.length; ++i) u[i] = factor * (u[i] + shift * w[i]);
    u[0] = factor * (w[0] * u[0] + sign * along);
  }

  std::vector<One> cones_;
  Vector scaling_points_;
  Vector scaled_iterates_;
  std::vector<double> scratch_;
};

}  // namespace

std::unique_ptr<Cone> make_lorentz_cones(Index first, std::span<const Index> sizes) {
  const ConeRows rows{ConeShape::second_order, first, std::reduce(sizes.begin(), sizes.end())};
  return std::make_unique<LorentzCones>(rows, sizes);
}

}  // namespace sesqm::interior
