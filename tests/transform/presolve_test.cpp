#include "evaluate/local_problem.h"
#include "support/builders.h"
#include "transform/conic/program.h"

namespace sesqm::test {
namespace {

struct ProgramSize {
  Index variables;
  Index bounds;
  Index rows;

  bool operator==(const ProgramSize&) const = default;
};

/// Of the program for three free variables under rows x + constants in a set.
ProgramSize presolved_size(const Dense& rows, const Vector& constants,
                           const Set& set = {"nonpositive"}) {
  Problem problem = nearest_to(vec({3, 2, 1}));
  problem.constraints = {affine_block("rows", rows, constants, set)};
  LocalProblem local(problem, true, Team());
  const conic::Program program(local, {}, Vector::Zero(3), false);
  return {program.variables(), program.bound_count(), program.jacobian().rows()};
}

}  // namespace

TEST(Presolve, KeepsRowsThatDiffer) {
  EXPECT_EQ(presolved_size(Dense{{1, 1, 0}, {0, 1, 1}}, vec({-1, -1})), (ProgramSize{3, 0, 2}));
}

TEST(Presolve, DropsARepeatedRowAndAnEmptyOne) {
  EXPECT_EQ(presolved_size(Dense{{1, 1, 0}, {0, 0, 0}, {1, 1, 0}}, vec({-2, -1, -1})),
            (ProgramSize{3, 0, 1}));
}

TEST(Presolve, MakesOneBoundOfTheRowsOnOneVariable) {
  EXPECT_EQ(presolved_size(Dense{{2, 0, 0}, {1, 0, 0}, {0, 1, 1}}, vec({-2, -4, -1})),
            (ProgramSize{3, 1, 1}));
}

TEST(Presolve, FixesAVariableThatAnEquationHolds) {
  EXPECT_EQ(presolved_size(Dense{{2, 0, 0}, {1, 1, 1}}, vec({-2, -1}), {"zero"}),
            (ProgramSize{2, 0, 1}));
}

}  // namespace sesqm::test
