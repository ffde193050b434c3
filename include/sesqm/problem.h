// minimise f(x) + P1(x) - P2(x) over x in C, subject to c_b(x) in K_b for each block b.
// The fields mirror the instance file (docs/files.md); whatever is left out is absent.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "sesqm/array.h"
#include "sesqm/operator.h"
#include "sesqm/oracles.h"

namespace sesqm {

/// Half the squared norm of matrix * x - target.
struct LeastSquares {
  Matrix matrix{};
  Array target{};
};

/// A group of samples: with z = matrix * x, the sum of weights times loss(z, target).
struct Loss {
  std::string name{};
  /// "squared", "huber", "logistic", "squared_hinge", "poisson", "lorentzian", "sigmoid" or
  /// "softmax".
  std::string kind{};
  Matrix matrix{};   ///< [s, n]
  Array target{};    ///< [s]; as a label, +1 if positive and else -1
  Array weights{};   ///< [s]; 1 by default
  double scale = 1;  ///< huber and lorentzian
  Array row{};       ///< [s], in a block: the row that each sample adds to; 0 by default
  /// softmax: x is [d, classes], the matrix is [s, d], and a target is a class, from 0.
  Index classes = 0;

  static constexpr auto released_fields() {
    using C = Loss;
    return std::tuple{&C::name, &C::kind, &C::matrix, &C::target, &C::weights, &C::scale, &C::row};
  }
};

/// Term t adds coefficient[t] times the product of x[variables[t, :]] to row[t]; -1 pads a term.
struct Monomials {
  Array row{};
  Array variables{};
  Array coefficient{};
};

/// f: the sum of the parts that are given.
struct Objective {
  Matrix quadratic{};  ///< x'Qx / 2; Q need not be symmetric
  Array linear{};
  double constant = 0;
  LeastSquares least_squares{};
  ValueAndGradient function{};        ///< called on rank 0 alone
  ValueAndGradient local_function{};  ///< called on every rank that sets it; the pieces add up
  std::vector<Loss> losses{};
  HessianOracle hessian{};        ///< of `function`; optional
  HessianOracle local_hessian{};  ///< of `local_function`; optional
  // Polynomial terms, as in a block of one row, without the row's axis or array.
  Monomials monomials{};
  std::map<int, Array> dense{};
  std::map<int, Array> packed{};
  /// Your word that `function` and `local_function` are convex, or concave if they are maximised.
  /// The verdict then rests on it.
  bool convex = false;

  static constexpr auto released_fields() {
    using C = Objective;
    return std::tuple{&C::quadratic,      &C::linear, &C::constant, &C::least_squares, &C::function,
                      &C::local_function, &C::losses, &C::hessian,  &C::local_hessian};
  }
};

/// P1.
struct Regularizer {
  std::string kind = "none";  ///< "l1", "group_l2", "elastic_net" or "nuclear"
  double weight = 0;
  ProxOracle oracle{};  ///< in place of a kind
  Array weights{};      ///< a factor on `weight` for each variable, or each group by rising label
  double ratio = 1;     ///< elastic_net: the share of |x_j|, beside x_j^2 / 2
  Array shape{};        ///< nuclear: the rows and columns of x as a matrix

  static constexpr auto released_fields() {
    using C = Regularizer;
    return std::tuple{&C::kind, &C::weight, &C::oracle, &C::weights};
  }
};

/// P2.
struct Concave {
  std::string kind = "none";       ///< "l2", "largest_k", "capped", "mcp" or "scad"
  std::optional<double> weight{};  ///< l2 and largest_k; by default the regulariser's
  Index k = 0;                     ///< largest_k
  double theta = 0;                ///< capped, mcp and scad
  ValueAndGradient function{};     ///< in place of a kind; called on rank 0 alone
};

/// C.
struct Domain {
  std::string kind = "none";  ///< "box", "ball" or "group_balls"
  Array lower{};              ///< box; either side may be absent or hold infinities
  Array upper{};
  double radius = 0;
};

/// K.
struct Set {
  /// "nonpositive", "zero", "interval", "second_order", "semidefinite", "norm_ball", "cvar",
  /// "exponential" or "power".
  std::string kind = "nonpositive";
  double norm = 2;  ///< norm_ball: 1, 2 or infinity
  double radius = 0;
  Projection projection{};  ///< in place of a kind
  Array lower{};            ///< interval: [m]; either side may be absent or hold infinities
  Array upper{};
  double level = 0;  ///< cvar
  Array exponent{};  ///< power: one for each triple
  Array sizes{};     ///< cuts a cone or ball into pieces of these row counts, or all of one
  Array price{};     ///< of a violation: one number, or one for each row or piece
  /// semidefinite: [m, 2]. Row e is the entry (i, j), i >= j, of a matrix that is zero elsewhere.
  Array entries{};
  Index side = 0;  ///< of that matrix

  static constexpr auto released_fields() {
    using C = Set;
    return std::tuple{&C::kind,  &C::norm,  &C::radius,   &C::projection, &C::lower,
                      &C::upper, &C::level, &C::exponent, &C::sizes,      &C::price};
  }
};

/// m rows c(x), the sum of the terms that are given, which must lie in `set`.
struct Block {
  std::string name{};
  Set set{};
  Array constant{};               ///< [m], required
  Matrix linear{};                ///< [m, n]
  Array factors{};                ///< [m, k, n]: the squared norm of F_i x
  std::map<int, Array> dense{};   ///< by order D: [m, n, ..., n]
  std::map<int, Array> packed{};  ///< by order D: [m, binomial(n + D - 1, D)]
  Monomials monomials{};
  /// In place of the constant and all terms. Every rank lists the block, with its own oracle.
  std::optional<ConstraintOracle> oracle{};
  std::vector<std::string> row_names{};  ///< none, or one for each row
  std::vector<Loss> losses{};
};

/// Every rank describes the same problem, apart from its oracles, and loads only its own slice.
struct Problem {
  Index variables = 0;
  bool maximize = false;  ///< f is the negated `objective`; results keep the user's sign
  Array x0{};             ///< projected onto C; zero by default
  Array groups{};         ///< a whole-number label for each variable; by default each is alone
  Objective objective{};
  Regularizer regularizer{};
  Concave concave{};
  Domain domain{};
  std::vector<Block> constraints{};
  std::vector<std::string> variable_names{};  ///< none, or one for each variable
  std::string source{};                       ///< the file that messages name
  std::vector<std::string> warnings{};        ///< what a reader had to assume
};

}  // namespace sesqm
