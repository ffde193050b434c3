// Seeded polynomial problems of two to four variables in odd units, each with a plain evaluation of
// its own, so that a grid can stand for the truth.
#pragma once

#include <functional>

#include "support/builders.h"
#include "support/numbers.h"

namespace sesqm::test {

class RandomPolynomials {
 public:
  explicit RandomPolynomials(unsigned seed) : draws_(seed), n_(2 + draws_.below(3)) {
    problem_.variables = n_;
    problem_.maximize = draws_.below(4) == 0;
    degree_ = std::max<Index>(2, 1 + draws_.below(4));
    const bool is_convex = draws_.below(6) == 0;
    const Index domain = draws_.below(6);
    curved_ = n_ - (domain < 2 && seed % 2 == 1 ? 1 : 0);
    add_domain(domain);
    inside_ = centre_ + 0.3 * units_.cwiseProduct(draws_.vector(n_).cwiseMax(-1).cwiseMin(1));
    add_objective(is_convex, domain >= 4);
    for (Index b = draws_.below(3); b > 0; --b) add_block(std::to_string(b), is_convex);
    if (draws_.below(4) == 0) add_regularizer();
  }

  const Problem& problem() const { return problem_; }
  /// A typical change of the objective.
  double size() const { return size_; }

  /// Of the problem as one to minimise; infinite where x is not feasible.
  double value(const Vector& x) const {
    double sum = 0;
    for (const auto& part : parts_) sum += part(x);
    return sum;
  }

  /// On a grid, and then on ever finer ones about the best point.
  double least_on_grids() const {
    const Index side = n_ == 2 ? 21 : n_ == 3 ? 9 : 5;
    Vector best = inside_;
    double least = value(best);
    Vector x(n_);
    for (int level = 0; level < 14; ++level) {
      const Vector middle = level == 0 ? centre_ : best;
      const double reach = std::ldexp(1.0, -level);
      for (Index k = 0; k < std::pow(side, n_); ++k) {
        for (Index j = 0, rest = k; j < n_; ++j, rest /= side)
          x[j] = middle[j] + reach * units_[j] * (2.0 * (rest % side) / (side - 1) - 1);
        if (const double here = value(x); here < least) std::tie(least, best) = std::tie(here, x);
      }
    }
    return least;
  }

 private:
  using Terms = std::vector<Monomial>;

  static double sum_of(const Terms& terms, const Vector& x) {
    double sum = 0;
    for (const Monomial& term : terms) {
      double product = term.coefficient;
      for (const Index j : term.variables) product *= x[j];
      sum += product;
    }
    return sum;
  }
  double odd_unit() { return std::pow(10, draws_.uniform(-4, 4)); }
  void require(const std::function<bool(const Vector&)>& holds) {
    parts_.emplace_back([holds](const Vector& x) { return holds(x) ? 0 : kInfinity; });
  }

  Terms random_terms(Index degree, double size) {
    Terms terms(3 * n_);
    for (Monomial& term : terms) {
      term.coefficient = size * draws_.normal();
      const Index factors = 1 + draws_.below(degree);
      for (Index k = 0; k < factors; ++k) {
        term.variables.push_back(draws_.below(factors > 1 ? curved_ : n_));
        term.coefficient /= units_[term.variables.back()];
      }
    }
    return terms;
  }

  /// A box, a ball, balls on groups, a box with no upper side, or none.
  void add_domain(Index kind) {
    centre_.setZero(n_);
    units_.setConstant(n_, odd_unit());
    const double radius = units_[0];
    if (kind == 2) {
      problem_.domain = {.kind = "ball", .radius = radius};
      return require([=](const Vector& x) { return x.norm() <= radius; });
    }
    problem_.groups = Vector(vec({0, 0, 1, 1}).head(n_));
    if (kind == 3) {
      problem_.domain = {.kind = "group_balls", .radius = radius};
      return require([=](const Vector& x) {
        return std::max(x.head(2).norm(), x.tail(x.size() - 2).norm()) <= radius;
      });
    }
    for (double& unit : units_) unit = odd_unit();
    if (kind == 5) return;
    if (kind == 1) centre_ = units_.cwiseProduct(draws_.vector(n_));
    const Vector lower = centre_ - units_;
    const Vector upper = centre_ + (kind == 4 ? kInfinity : 1) * units_;
    problem_.domain = box(lower, upper);
    require([=](const Vector& x) {
      return std::min((x - lower).minCoeff(), (upper - x).minCoeff()) >= 0;
    });
  }

  void add_objective(bool is_convex, bool must_rise) {
    size_ = odd_unit();
    const Index rising = is_convex || degree_ == 2 ? 2 : 4;
    Terms terms = random_terms(is_convex ? 1 : must_rise ? rising - 1 : degree_, size_);
    for (Index j = 0; j < curved_ && (is_convex || must_rise); ++j)
      terms.push_back({0, 3 * size_ / std::pow(units_[j], rising), std::vector<Index>(rising, j)});
    const double constant = size_ * draws_.normal();
    parts_.emplace_back([=](const Vector& x) { return constant + sum_of(terms, x); });
    const double sense = problem_.maximize ? -1 : 1;
    for (Monomial& term : terms) term.coefficient *= sense;
    problem_.objective = {.constant = sense * constant, .monomials = monomials_of(terms)};
    problem_.objective.monomials.row = {};
  }

  void add_block(const std::string& name, bool is_convex) {
    const Index kind = draws_.below(7);
    const double size = odd_unit();
    std::vector<Terms> rows(kind >= 3 ? 3 : 1);
    Terms all;
    Vector constant(std::ssize(rows));
    for (Index i = 0; i < constant.size(); ++i) {
      rows[i] = random_terms(is_convex || draws_.below(2) == 0 ? 1 : degree_, size);
      constant[i] = -sum_of(rows[i], inside_);
      for (const Monomial& term : rows[i]) all.push_back({i, term.coefficient, term.variables});
    }
    // At inside_, c is zero plus what is added to the constant here.
    Set set;
    std::function<double(const Vector&)> excess = [](const Vector& c) { return c[0]; };
    if (kind == 0) constant[0] -= size / 2;
    if (kind == 1 || kind == 2) {
      const double half = kind == 1 ? size : 0;
      set = {.kind = "interval", .lower = vec({-half}), .upper = vec({half})};
      excess = [=](const Vector& c) { return std::abs(c[0]) - half; };
    } else if (kind == 3) {
      set.kind = "second_order";
      constant[0] += size;
      excess = [](const Vector& c) { return c.tail(2).norm() - c[0]; };
    } else if (kind == 4) {
      set.kind = "semidefinite";
      constant += size * vec({1, 0, 1});
      excess = [](const Vector& c) { return std::hypot(c[0] - c[2], 2 * c[1]) - c[0] - c[2]; };
    } else if (kind >= 5) {
      set = norm_ball(kind == 5 ? 1 : 2, size);
      excess = [=](const Vector& c) { return (kind == 5 ? c.lpNorm<1>() : c.norm()) - size; };
    }
    // No grid meets an equation, so that always has a price.
    const bool has_price = kind == 2 || (kind != 3 && kind != 4 && draws_.below(4) == 0);
    const double price = has_price ? size_ / size : kInfinity;
    if (has_price) set.price = vec({price});
    problem_.constraints.push_back(polynomial_block(name, all, constant, set));
    parts_.emplace_back([=](const Vector& x) {
      Vector c = constant;
      for (Index i = 0; i < c.size(); ++i) c[i] += sum_of(rows[i], x);
      return excess(c) > 0 ? price * excess(c) : 0;
    });
  }

  void add_elastic_net() {
    const double ratio = draws_.uniform(0, 1);
    const Vector weights = size_ / (units_.array() * units_.array().max(1));
    problem_.regularizer = {.kind = "elastic_net", .weight = 1, .weights = weights, .ratio = ratio};
    parts_.emplace_back([=](const Vector& x) {
      return weights.dot(ratio * x.cwiseAbs() + (1 - ratio) / 2 * x.cwiseAbs2());
    });
  }

  void add_regularizer() {
    const double weight = size_ / units_.maxCoeff();
    const bool has_groups = problem_.domain.kind == "group_balls";
    if (problem_.domain.kind == "box" && draws_.below(2) == 0) return add_elastic_net();
    problem_.regularizer = {.kind = has_groups ? "group_l2" : "l1", .weight = weight};
    parts_.emplace_back([=](const Vector& x) {
      return weight * (has_groups ? x.head(2).norm() + x.tail(x.size() - 2).norm() : x.lpNorm<1>());
    });
  }

  Draws draws_;
  Index n_;
  Index curved_ = 0;  ///< the other variables are only in linear terms
  Index degree_ = 2;
  double size_ = 1;
  Vector centre_;
  Vector units_;
  Vector inside_;  ///< a feasible point
  Problem problem_;
  std::vector<std::function<double(const Vector&)>> parts_;
};

}  // namespace sesqm::test
