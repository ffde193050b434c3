#include "generate/generate.h"
#include "io/scratch.h"
#include "sesqm/files.h"
#include "support/numbers.h"

namespace sesqm::file_tests {

class Files : public testing::Test {
 protected:
  const Team team{MPI_COMM_WORLD};
  const Scratch folder{team};
  const std::string path = folder / "all.h5";
  const std::string own_path = folder / std::to_string(team.rank());
};

TEST_F(Files, AnInstanceIsTheSameOnAnyRankCount) {
  // Arrays of several slabs, with rows both smaller and larger than one.
  for (const Problem& problem :
       {generate("scenarios", {.n = 20, .m = 7000}), generate("nonconvex", {.n = 80, .m = 2}),
        generate("convex", {.n = 100, .m = 70})}) {
    save_problem(problem, path, MPI_COMM_WORLD);
    save_problem(problem, own_path);
    EXPECT_TRUE(bytes_of(path) == bytes_of(own_path));
  }
}

TEST_F(Files, AnInstanceComesBackWithItsNamesAndOrder) {
  Problem problem = generate("conic", {.n = 3, .m = 2});
  problem.maximize = true;
  problem.variable_names = {"x", "", "größe/2 "};
  problem.constraints[3].row_names = {"first", "second"};
  problem.constraints.push_back({.name = "größe @ 1", .constant = Vector(0)});
  save_problem(problem, path, MPI_COMM_WORLD);
  const Problem loaded = load_problem(path, MPI_COMM_WORLD);
  EXPECT_TRUE(loaded.maximize);
  EXPECT_EQ(loaded.source, path);
  EXPECT_EQ(loaded.variable_names, problem.variable_names);
  ASSERT_EQ(loaded.constraints.size(), 5);
  for (size_t b = 0; b < 5; ++b) {
    const Block& block = problem.constraints[b];
    EXPECT_EQ(loaded.constraints[b].name, block.name);
    EXPECT_EQ(loaded.constraints[b].set.kind, block.set.kind);
    EXPECT_EQ(loaded.constraints[b].row_names, block.row_names);
    EXPECT_EQ(entries_of(loaded.constraints[b].linear.data), entries_of(block.linear.data));
  }
}

TEST_F(Files, WhatCannotBeSavedFailsOnAllRanksAndLeavesNothing) {
  Problem problem = generate("scenarios", {.n = 20, .m = 7000});
  std::vector<double> data(70'000);
  data.back() = kNaN;
  problem.constraints[0].linear.data = Array({70'000}, data);
  const auto save = [&] { save_problem(problem, path, MPI_COMM_WORLD); };
  EXPECT_THAT(save, fails_with("constraints/main/linear/data[69999]: is NaN"));
  problem.constraints[0] = {.name = "own", .oracle = ConstraintOracle{}};
  EXPECT_THAT(save, fails_with("constraints/own: is a function"));
  EXPECT_THAT(folder.listing(), testing::IsEmpty());
}

Result result_with_every_field() {
  return {.status = Status::unbounded,
          .message = "words",
          .x = Vector::LinSpaced(2, 1, 2),
          .multipliers = {{"z", 3, Vector::LinSpaced(3, 0, 2), {{0, 3}}, {"p", "q", "r"}}, {"a"}},
          .certificate = {1, 2, 3, 4, 5, kInfinity, 6, 7, 8, false, true, "dual bound", 9},
          .iterations = 6,
          .evaluations = 7,
          .hessian_products = 8,
          .starts = 9,
          .solve_seconds = 10,
          .history = {{}, {1, 2, 3, 4, 5, 6, 7, 8}},
          .times = {{1, 2, 3, 4, 5, 6, 7}},
          .worst = {{"z", -1, 0.5}},
          .ray = Vector::Ones(2),
          .source = "Problem.h5",
          .method = "paper",
          .schedule = "theory",
          .tolerance = 1e-3,
          .maximize = true,
          .convex = true,
          .groups = Vector::Constant(2, -4),
          .variable_names = {"u", "v"},
          .steps = "bfgs, newton"};
}

TEST_F(Files, EachPointOfAPathKeepsItsOwnTables) {
  Result saved = result_with_every_field();
  for (const double weight : {2.0, 1.0}) {
    Result& point = saved.path.emplace_back(result_with_every_field());
    point.weight = weight;
    point.factors["z"] = weight * Eigen::Matrix<double, 2, 3>{{1, 2, 3}, {4, 5, 6}};
    point.multipliers[0].values *= weight;
    point.bound = -weight;
    point.bound_proof["y"] = Vector::Constant(2, weight);
  }
  save_result(saved, path, MPI_COMM_WORLD);
  const Result result = load_result(path);
  ASSERT_EQ(result.path.size(), 2);
  for (size_t k = 0; k < 2; ++k) {
    const Result& point = result.path[k];
    const Result& given = saved.path[k];
    EXPECT_TRUE(point.weight == given.weight && point.bound == given.bound);
    EXPECT_TRUE(point.factors == given.factors && point.bound_proof == given.bound_proof);
    EXPECT_TRUE(point.multipliers[0].values == given.multipliers[0].values);
    EXPECT_EQ(point.variable_names, saved.variable_names);
  }
}

TEST_F(Files, AResultComesBackWhole) {
  using testing::ElementsAre;
  using testing::FieldsAre;
  const Result saved = result_with_every_field();
  save_result(saved, path, MPI_COMM_WORLD);
  const Result result = load_result(path);
  EXPECT_EQ(result.status, Status::unbounded);
  EXPECT_TRUE(result.x == saved.x && result.ray == saved.ray && result.groups == saved.groups);
  EXPECT_THAT(result.certificate, FieldsAre(1, 2, 3, 4, 5, kInfinity, 6, 7, 8, false, true));
  EXPECT_TRUE(result.certificate.evidence == "dual bound" && result.certificate.absolute_gap == 9);
  EXPECT_THAT(
      (std::vector{result.iterations, result.evaluations, result.hessian_products, result.starts}),
      ElementsAre(6, 7, 8, 9));
  EXPECT_THAT((std::vector{result.message, result.source, result.method, result.schedule}),
              ElementsAre("words", "Problem.h5", "paper", "theory"));
  EXPECT_TRUE(result.solve_seconds == 10 && result.tolerance == 1e-3);
  EXPECT_TRUE(result.maximize && result.convex);
  const Iteration& line = result.history.at(1);
  EXPECT_THAT(std::tie(line.iteration, line.start, line.evaluations, line.seconds, line.objective,
                       line.violation, line.residual, line.smoothing),
              FieldsAre(1, 2, 3, 4, 5, 6, 7, 8));
  EXPECT_THAT(result.times.at(0), FieldsAre(1, 2, 3, 4, 5, 6, 7));
  EXPECT_THAT(result.worst.at(0), FieldsAre("z", -1, 0.5));
  EXPECT_EQ(result.steps, saved.steps);
  EXPECT_EQ(result.variable_names, saved.variable_names);
  ASSERT_EQ(result.multipliers.size(), 2);
  EXPECT_EQ(result.multipliers[0].row_names, saved.multipliers[0].row_names);
  EXPECT_TRUE(result.multipliers[0].values == saved.multipliers[0].values);
  EXPECT_EQ(result.multipliers[1].block, "a");
}

TEST_F(Files, MultipliersAreWrittenFromWhereTheyAreHeld) {
  Result result = result_with_every_field();
  save_result(result, own_path);
  Multipliers& block = result.multipliers[0];
  block.held.clear();
  std::vector<double> values;
  for (Index i = 2 - team.rank(); i >= 0; i -= team.size()) {
    block.held.push_back({i, i + 1});
    values.push_back(static_cast<double>(i));
  }
  block.values = Array({std::ssize(values)}, values).to_vector();
  save_result(result, path, MPI_COMM_WORLD);
  EXPECT_TRUE(bytes_of(path) == bytes_of(own_path));

  // A warm start may be saved over: it keeps reading the file that it opened.
  const Point point = load_point(path, MPI_COMM_WORLD);
  save_result({}, path, MPI_COMM_WORLD);
  EXPECT_TRUE(point.x == result.x);
  EXPECT_THAT(entries_of(point.multipliers.at("z")), testing::ElementsAre(0, 1, 2));

  block.rows = 4;
  EXPECT_THAT([&] { save_result(result, path, MPI_COMM_WORLD); }, fails_with<Error>("missing"));
}

}  // namespace sesqm::file_tests
