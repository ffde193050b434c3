#include <gmock/gmock.h>

#include "api/leading.h"
#include "certify/components.h"
#include "support/builders.h"

namespace sesqm::test {

TEST(Components, AreTiedByLinesRowsSetsAndGroups) {
  constexpr Index kVariables = 20;
  const auto rows_on = [](const std::vector<std::vector<int>>& columns) {
    Dense rows = Dense::Zero(std::ssize(columns), kVariables);
    for (Index i = 0; i < rows.rows(); ++i) rows(i, columns[i]).setOnes();
    return compressed(rows);
  };
  Problem problem{.variables = kVariables, .regularizer = {"group_l2", 1}};
  problem.objective.least_squares = {rows_on({{0, 1}, {1, 2}, {3}}), Vector::Ones(3)};
  Dense q = Dense::Identity(kVariables, kVariables);
  q(4, 5) = 0.5;
  problem.objective.quadratic = q;
  Vector groups = Vector::LinSpaced(kVariables, 0, kVariables - 1);
  groups[7] = 6;
  problem.groups = groups;
  // The rows are slack, and those of the cone are many, so that ranks share them.
  std::vector<std::vector<int>> of_cone(100'000, {11});
  of_cone.back() = {12};
  problem.constraints = {
      {.name = "rows", .constant = -Vector::Ones(3), .linear = rows_on({{8, 9}, {10}, {7, 19}})},
      {.name = "cone",
       .set = {"second_order"},
       .constant = Vector::Zero(100'000),
       .linear = rows_on(of_cone)},
      {.name = "pieces",
       .set = {.kind = "second_order", .sizes = vec({2, 2})},
       .constant = Vector::Zero(4),
       .linear = rows_on({{13}, {14}, {15}, {16}})}};
  LocalProblem local(problem, true, Team(MPI_COMM_WORLD));
  Worker worker(local, nullptr);
  lead_or_serve(worker, [&](Evaluator& evaluator) {
    const Nonsmooth nonsmooth(problem);
    const Subject subject{problem, evaluator, nonsmooth, true};
    Evaluation at;
    evaluator.certify(Vector::Zero(kVariables), at);
    std::vector<Component> expected = {{4, 5}, {8, 9}, {11, 12}, {13, 14}, {15, 16}};
    EXPECT_THAT(small_components(subject, 2), testing::UnorderedElementsAreArray(expected));
    expected.insert(expected.end(), {{0, 1, 2}, {6, 7, 19}});
    EXPECT_THAT(small_components(subject, 3), testing::UnorderedElementsAreArray(expected));
  });
}

}  // namespace sesqm::test
