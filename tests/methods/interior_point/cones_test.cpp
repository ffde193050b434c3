#include <Eigen/LU>

#include "linalg/pencil.h"
#include "methods/interior_point/cone.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

using interior::ConeShape;
using interior::PrimalDual;

std::vector<std::unique_ptr<interior::Cone>> every_cone() {
  std::vector<std::unique_ptr<interior::Cone>> cones;
  cones.push_back(interior::make_orthant({ConeShape::orthant, 0, 5}));
  cones.push_back(interior::make_lorentz_cones(0, std::vector<Index>{4, 1, 3}));
  cones.push_back(interior::make_lorentz_cones(0, std::vector<Index>{30}));
  cones.push_back(interior::make_triple_cone({ConeShape::exponential, 0, 3}));
  cones.push_back(interior::make_triple_cone({ConeShape::power, 0, 3, 0.3}));
  cones.push_back(interior::make_matrix_cone({ConeShape::semidefinite, 0, 10}));
  return cones;
}

Vector unit_of(const interior::Cone& cone) {
  Vector unit = Vector::Zero(cone.rows().size);
  cone.set_unit(unit);
  return unit;
}

PrimalDual point_inside(const interior::Cone& cone, Draws& draws) {
  const auto near_unit = [&] {
    return Vector(unit_of(cone) + 0.3 * draws.vector(cone.rows().size).normalized());
  };
  return {{}, 3 * near_unit(), 0.2 * near_unit()};
}

}  // namespace

TEST(InteriorCones, TheUnitIsCentral) {
  for (const auto& cone : every_cone()) {
    const PrimalDual centre{{}, unit_of(*cone), unit_of(*cone)};
    ASSERT_TRUE(cone->scale(centre));
    Vector t(cone->rows().size);
    cone->aim(centre, 1, nullptr, t);
    EXPECT_TRUE(agree(t, Vector::Zero(t.size()), 1e-7));
    EXPECT_TRUE(agree(centre.s.dot(centre.z), cone->degree(), 1e-7));
  }
}

TEST(InteriorCones, TheScalingTakesEachSideToTheOther) {
  Draws draws;
  for (const auto& cone : every_cone()) {
    const PrimalDual at = point_inside(*cone, draws);
    const bool inverse = cone->rows().shape == ConeShape::semidefinite;
    ASSERT_TRUE(cone->scale(at));
    Vector image(at.s.size());
    cone->weigh(inverse ? at.s : at.z, image);
    EXPECT_TRUE(agree(image, inverse ? at.z : at.s, 1e-8));
  }
}

TEST(InteriorCones, TheReachEndsAtTheBoundary) {
  Draws draws;
  for (const auto& cone : every_cone()) {
    const PrimalDual at = point_inside(*cone, draws);
    const PrimalDual direction{{}, draws.vector(at.s.size()) - at.s, -at.z / 2};
    interior::Reach reach;
    ASSERT_TRUE(cone->scale(at));
    cone->shorten(at, direction, reach);
    EXPECT_TRUE(agree(reach.dual, 2, 1e-3));
    EXPECT_TRUE(cone->scale({{}, at.s + 0.95 * reach.primal * direction.s, at.z}));
    EXPECT_FALSE(cone->scale({{}, at.s + 1.01 * reach.primal * direction.s, at.z}));
  }
}

TEST(InteriorCones, TheListedEntriesStandForTheScaling) {
  Draws draws;
  for (const auto& cone : every_cone()) {
    if (cone->rows().shape == ConeShape::semidefinite) continue;
    const Index size = cone->rows().size;
    ASSERT_TRUE(cone->scale(point_inside(*cone, draws)));
    SystemPattern pattern;
    pattern.unknowns.resize(size);
    cone->list_pattern(0, pattern);
    Vector diagonal(pattern.unknowns.size());
    std::vector<double> entries;
    cone->list_values(0, diagonal, entries);
    Dense listed = diagonal.asDiagonal();
    for (size_t e = 0; e < entries.size(); ++e) {
      listed(pattern.rows[e], pattern.columns[e]) = entries[e];
      listed(pattern.columns[e], pattern.rows[e]) = entries[e];
    }
    const Vector dz = draws.vector(size);
    Vector weighed(size);
    cone->weigh(dz, weighed);
    EXPECT_TRUE(agree(-listed.inverse().topLeftCorner(size, size) * weighed, dz, 1e-8));
  }
}

TEST(InteriorCones, AMatrixBlockIsTheSandwichOfItsColumns) {
  constexpr Index kRows = 12 * 13 / 2;
  Draws draws;
  Dense columns = Dense::Zero(kRows, 5);
  columns.col(3) = draws.vector(kRows);
  for (const Index j : {0, 1, 1, 2, 4, 4, 4}) columns(draws.below(kRows), j) = draws.normal();
  RowMatrix jacobian;
  for (Index i = 0; i < kRows; ++i) {
    for (int j = 0; j < columns.cols(); ++j) {
      if (columns(i, j) != 0) jacobian.append(j, columns(i, j));
    }
    jacobian.end_row();
  }
  const auto cone = interior::make_matrix_cone({ConeShape::semidefinite, 0, kRows});
  const std::vector<int> order = cone->adopt(jacobian, 0);
  ASSERT_TRUE(cone->scale(point_inside(*cone, draws)));
  const Dense block = cone->form_block().selfadjointView<Eigen::Lower>();
  for (size_t j = 0; j < order.size(); ++j) {
    Vector weighed(kRows);
    cone->weigh(columns.col(order[j]), weighed);
    EXPECT_TRUE(agree(block.col(j), columns(Eigen::all, order).transpose() * weighed, 1e-10));
  }
}

TEST(Pencil, TheEstimateOfTheLowestEigenvalueErrsOnTheLowSide) {
  Draws draws;
  for (const Index side : {20, 130}) {
    const Vector roots = Vector::LinSpaced(side, 1, 2);
    const Vector unit = draws.vector(side).normalized();
    const Dense mirror = Dense::Identity(side, side) - 2 * unit * unit.transpose();
    const Dense turned = roots.asDiagonal() * mirror;
    const Dense matrix = turned * Vector::LinSpaced(side, -3, 5).asDiagonal() * turned.transpose();
    const double lowest = lowest_relative_eigenvalue(matrix, roots.asDiagonal());
    EXPECT_LE(lowest, -3 + 1e-12);
    EXPECT_GE(lowest, -3.1);
  }
}

}  // namespace sesqm::test
