// Short ways to write the problems of a test.
#pragma once

#include <ostream>
#include <random>

#include "sesqm/problem.h"
#include "sesqm/result.h"

namespace sesqm {

/// Lets a failed comparison print the status by name.
std::ostream& operator<<(std::ostream& out, Status status);

}  // namespace sesqm

namespace sesqm::test {

using Dense = Eigen::MatrixXd;

/// Seeded random numbers, normal unless the name says otherwise.
class Draws {
 public:
  explicit Draws(unsigned seed = 1) : bits_(seed) {}

  double normal() { return normal_(bits_); }
  double uniform(double low, double high);
  Index below(Index count) { return static_cast<Index>(bits_() % count); }
  Vector vector(Index size);
  Dense matrix(Index rows, Index columns);
  Array array(const Array::Shape& shape, double scale = 1);

 private:
  std::mt19937_64 bits_;
  std::normal_distribution<double> normal_;
};

Vector vec(const std::vector<double>& entries);
Matrix compressed(const Dense& matrix);
Domain box(const Vector& lower, const Vector& upper);
Set norm_ball(double norm, double radius);

struct Monomial {
  Index row = 0;
  double coefficient = 0;
  std::vector<Index> variables{};
};
Monomials monomials_of(const std::vector<Monomial>& terms);

/// a x + constant, in `set`.
Block affine_block(const std::string& name, const Dense& a, const Vector& constant, Set set = {});
Block polynomial_block(const std::string& name, const std::vector<Monomial>& terms,
                       const Vector& constant, Set set = {});
/// scale * (|x|^2 - 1) <= 0.
Block unit_ball_row(Index variables, double scale = 1);

enum class Form { dense_rows, sparse_rows, factors, packed, dense_tensor, monomials };

struct BlockRecipe {
  Form form = Form::dense_rows;
  Index rows = 1;
  /// The lines of a factor, the order of a tensor, or the entries in a row of a sparse form.
  int depth = 0;
  Set set{};
};

/// One random term, of about unit size on the unit ball, and a constant that puts x = 0 in the set.
Block random_block(const BlockRecipe& recipe, Index variables, Draws& draws);

/// Minimise cost'x.
Problem linear_cost(const Vector& cost);
/// Minimise |x - target|^2 / 2.
Problem nearest_to(const Vector& target);
/// The nearest point to a random one, under a block from each recipe.
Problem random_problem(const std::vector<BlockRecipe>& recipes, Index variables, Draws& draws);

}  // namespace sesqm::test
