#include <gmock/gmock.h>

#include "kinds/restriction.h"
#include "sesqm/solve.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

using testing::UnorderedElementsAre;

Result conflict_in(const Problem& problem, bool irreducible = true) {
  Options options;
  options.conflict = irreducible;
  Result result = solve(problem, options, MPI_COMM_WORLD);
  Point point{result.x};
  double largest = 0;
  for (const Multipliers& block : result.multipliers) {
    point.multipliers[block.block] = block.values;
    largest = std::max(largest, largest_magnitude(block.values));
  }
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_EQ(largest, 1);
  EXPECT_TRUE(check(problem, point, MPI_COMM_WORLD).proves_infeasible);
  EXPECT_EQ(result.message.find("It is irreducible") != std::string::npos, irreducible);
  return result;
}

std::vector<std::string> members_of(const Result& result) {
  std::vector<std::string> names;
  names.reserve(result.worst.size());
  for (const Violation& member : result.worst)
    names.push_back(member.block + " " + std::to_string(member.row));
  return names;
}

}  // namespace

TEST(Conflict, NamesTheRowsOfTheProofAndNoBystander) {
  Problem problem = nearest_to(Vector::Zero(3));
  problem.domain = box(Vector::Zero(3), Vector::Constant(3, kInfinity));
  problem.constraints = {affine_block("budget", Dense::Ones(1, 3), vec({-1}), {"zero"}),
                         affine_block("floor", Dense{{-1, 0, 0}}, vec({0.31})),
                         affine_block("cap", Dense{{1, 0, 0}}, vec({-0.3}))};
  for (const bool irreducible : {false, true}) {
    const Result result = conflict_in(problem, irreducible);
    EXPECT_THAT(members_of(result), UnorderedElementsAre("floor 0", "cap 0"));
    for (const Violation& member : result.worst) EXPECT_NEAR(member.amount, 1, 1e-9);
  }
}

TEST(Conflict, NamesTheBoundsThatItUses) {
  Problem problem = linear_cost(vec({1, 1, 1}));
  problem.domain = box(vec({0, 2, 0}), vec({1, 3, 1}));
  problem.constraints = {affine_block("rows", Dense{{0, 0, 1}, {-1, 1, 0}}, vec({-5, 0}))};
  EXPECT_THAT(members_of(conflict_in(problem, false)),
              UnorderedElementsAre("rows 1", "domain/upper 0", "domain/lower 1"));
}

// In general position, n + 1 rows are irreducible just if their multipliers are all positive, and
// no fewer conflict.
TEST(Conflict, OfRandomRowsHasOneMoreThanThereAreVariables) {
  for (const Index n : {2, 7}) {
    Draws draws(n);
    const Dense a = draws.matrix(15 * n, n);
    const Vector constant = draws.vector(15 * n);
    Problem problem = linear_cost(draws.vector(n));
    problem.constraints = {{.name = "rows", .constant = constant, .linear = compressed(a)}};
    const Vector y = conflict_in(problem).multipliers[0].values;
    EXPECT_EQ((y.array() > 0).count(), n + 1);
    EXPECT_EQ((y.array() < 0).count(), 0);
    EXPECT_LE((a.transpose() * y).norm(), 1e-12);
    EXPECT_GT(constant.dot(y), 0);
  }
}

TEST(Conflict, KeepsWholePiecesAndCurvedRows) {
  // Of four unit discs, about 0, 1, 1.5 and 2.2 on an axis, only the first and last are apart.
  Dense a = Dense::Zero(12, 2);
  Vector constant = Vector::Zero(12);
  std::vector<Monomial> terms;
  const Vector centres = vec({0, 1, 1.5, 2.2});
  for (Index disc = 0; disc < 4; ++disc) {
    a.middleRows(3 * disc + 1, 2).setIdentity();
    constant.segment(3 * disc, 2) = vec({1, -centres[disc]});
    terms.insert(terms.end(),
                 {{disc, 1, {0, 0}}, {disc, 1, {1, 1}}, {disc, -2 * centres[disc], {0}}});
  }
  Problem problem = linear_cost(vec({1, 1}));
  problem.constraints = {
      affine_block("discs", a, constant, {.kind = "second_order", .sizes = vec({3, 3, 3, 3})})};
  EXPECT_THAT(members_of(conflict_in(problem)), UnorderedElementsAre("discs 0", "discs 9"));
  problem.constraints = {polynomial_block("discs", terms, centres.array().square() - 1)};
  EXPECT_THAT(members_of(conflict_in(problem)), UnorderedElementsAre("discs 0", "discs 3"));
}

TEST(Conflict, SaysSoIfALimitCutsItsSearchShort) {
  Draws draws;
  Problem problem = linear_cost(Vector::Zero(3));
  problem.constraints = {affine_block("rows", draws.matrix(60, 3), draws.vector(60))};
  Index polls = 0;
  Options options{.stop_requested = [&] { return ++polls < 0; }};
  solve(problem, options, MPI_COMM_WORLD);
  options.conflict = true;
  options.stop_requested = [&] { return --polls < 0; };
  const Result result = solve(problem, options, MPI_COMM_WORLD);
  EXPECT_TRUE(result.certificate.proves_infeasible);
  EXPECT_THAT(result.message, testing::HasSubstr("may not be irreducible"));
}

TEST(Restriction, KeepsTheChosenRowsOfEveryTerm) {
  Draws draws;
  const Vector x = draws.vector(4);
  for (const Form form : {Form::dense_rows, Form::sparse_rows, Form::factors, Form::packed,
                          Form::dense_tensor, Form::monomials}) {
    const Block block = random_block({form, 7, 2}, 4, draws);
    const Vector all = Polynomials(block, 4).values(x);
    const Vector some = Polynomials(restricted(block, {{1, 2}, {2, 3}, {5, 7}}), 4).values(x);
    EXPECT_TRUE(agree(some, vec({all[1], all[2], all[5], all[6]}), 1e-14));
  }
}

TEST(Restriction, KeepsTheSamplesBoundsAndExponentsOfItsRows) {
  Block block{.set = {.kind = "interval", .upper = vec({7, 8, 9})}, .constant = vec({0, 0, 0})};
  block.losses = {{.kind = "squared",
                   .matrix = Dense{{1}, {2}, {3}, {4}},
                   .target = vec({5, 6, 7, 8}),
                   .row = vec({2, 0, 1, 2})}};
  const Block part = restricted(block, {{1, 3}});
  EXPECT_EQ(part.set.upper.to_vector(), vec({8, 9}));
  EXPECT_EQ(part.losses[0].matrix.data.to_vector(), vec({1, 3, 4}));
  EXPECT_EQ(part.losses[0].target.to_vector(), vec({5, 7, 8}));
  EXPECT_EQ(part.losses[0].row.to_vector(), vec({1, 0, 1}));
  const Block triples{.set = {.kind = "power", .exponent = vec({0.1, 0.2, 0.3})},
                      .constant = Vector::Zero(9).eval()};
  EXPECT_EQ(restricted(triples, {{0, 3}, {6, 9}}).set.exponent.to_vector(), vec({0.1, 0.3}));
}

}  // namespace sesqm::test
