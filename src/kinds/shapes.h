// What a method or a judge may ask about a problem's kinds, without knowing their names. The
// problem must have passed validate().
#pragma once

#include <span>

#include "sesqm/problem.h"

namespace sesqm {

enum class SetShape {
  interval,  ///< each row alone, between two bounds; so is an inf-norm ball that has no price
  second_order,
  semidefinite,
  sparse_semidefinite,  ///< by its entries; nothing can project on it
  one_norm_ball,
  two_norm_ball,
  max_norm_ball,  ///< with a price, which ties its rows together
  cvar,
  exponential,
  power,
  other,  ///< the user's projection, or a kind that is none of these
};
enum class RegularizerShape { none, magnitudes, group_norms, elastic_net, other };
/// An absent domain is a box with no bounds.
enum class DomainShape { box, ball, group_balls, other };

SetShape shape_of(const Set& set);
RegularizerShape shape_of(const Regularizer& regularizer);
DomainShape shape_of(const Domain& domain);

/// Of an interval shape: the bounds of the rows from `first` on, infinite where there is none.
void read_row_bounds(const Set& set, Index first, std::span<double> lower, std::span<double> upper);
/// The prices from row `first` on (an interval shape) or that piece (a ball); infinite if none.
void read_prices(const Set& set, Index first, std::span<double> prices);

/// Whether the set is a product of small cones or balls. An interval shape never is.
bool is_in_pieces(const Set& set);
/// The first row of each piece, and then `rows`. A set that is not in pieces is one piece.
std::vector<Index> piece_starts(const Set& set, Index rows);

/// P1's weight on each variable, or on each group under group norms. `count` says how many.
Vector effective_weights(const Regularizer& regularizer, Index count);

bool has_concave_part(const Problem& problem);
Problem without_concave_part(Problem problem);

/// By the kinds of its terms, so that every rank says the same.
bool is_affine(const Block& block);
/// The polynomial terms of f, as a block of one row.
Block polynomial_of(const Objective& objective);
bool has_polynomial(const Objective& objective);
/// Its least squares, as a squared loss, and then its losses. Each is named by its path within f.
std::vector<Loss> fits_of(const Objective& objective);
inline constexpr const char* kLeastSquaresName = "least_squares";
// These three leave the user's functions aside.
bool is_linear(const Objective& objective);
bool is_quadratic(const Objective& objective);
/// Whether it has least squares and losses alone, beside its constant.
bool is_a_fit(const Objective& objective);
/// Whether it has a linear objective, and linear matrix inequalities with nothing beside them but
/// linear rows and bounds, all of them stored.
bool is_semidefinite_program(const Problem& problem);

/// Calls visit(matrix, place) wherever an operator may stand.
void each_matrix(Problem& problem, const std::function<void(Matrix&, const std::string&)>& visit);
/// The first that passes a test, or an absent one.
Matrix find_matrix(const Problem& problem, bool (*test)(const Matrix&));
/// The paths of the parts for which this rank has a function of the user's.
std::vector<std::string> oracles_of(const Problem& problem);

}  // namespace sesqm
