#include <gmock/gmock.h>
#include <hwy/targets.h>

#include <algorithm>
#include <numeric>

#include "data/loaders.h"
#include "kinds/validate.h"
#include "sesqm/error.h"
#include "support/numbers.h"
#include "support/truth.h"

namespace sesqm::test {
namespace {

/// A block of one term and no constant.
struct TermSample {
  Block block;
  Index variables;

  Index rows() const { return block.constant.size(); }

  TermPointer load(const TermPart& part) const {
    if (block.linear) return load_linear(block.linear, "linear", part);
    if (block.factors) return load_factors(block.factors, "factors", part);
    if (block.monomials.row) return load_monomials(block.monomials, variables, rows(), "m", part);
    const bool packed = block.dense.empty();
    const auto& [order, tensor] = *(packed ? block.packed : block.dense).begin();
    if (order == 1) return load_dense_rows(tensor, "tensor", part);
    return (packed ? load_packed : load_dense_tensors)(tensor, order, variables, "tensor", part);
  }
  TermPointer load() const { return load({{{0, rows()}}}); }
};

/// Thin rows and long ones, which keep their gradients, of every form.
void for_sample_terms(const std::function<void(const TermSample&, Draws&)>& check) {
  std::vector<std::tuple<Form, int, Index>> shapes = {
      {Form::dense_rows, 0, 1},    {Form::dense_rows, 0, 13}, {Form::sparse_rows, 1, 1},
      {Form::sparse_rows, 5, 9},   {Form::monomials, 3, 1},   {Form::monomials, 9, 6},
      {Form::factors, 1, 1},       {Form::factors, 3, 11},    {Form::factors, 8, 5},
      {Form::factors, 14, 9},      {Form::packed, 2, 19},     {Form::packed, 3, 10},
      {Form::dense_tensor, 2, 17}, {Form::dense_tensor, 3, 6}};
  // Lines this long are padded and woven in pairs, which an odd count must survive.
  for (const int lines : {2, 7, 8, 13, 19}) shapes.emplace_back(Form::factors, lines, 50);
  for (const Index n : {48, 51}) shapes.emplace_back(Form::packed, 2, n);
  for (int order = 1; order <= 6; ++order) {
    for (const Index n : {1, 2, 4}) shapes.emplace_back(Form::packed, order, n);
    for (const Index n : {1, 3}) shapes.emplace_back(Form::dense_tensor, order, n);
  }
  Draws draws;
  for (const auto& [form, depth, n] : shapes) {
    SCOPED_TRACE(testing::Message()
                 << "form " << static_cast<int>(form) << ", depth " << depth << ", n " << n);
    check({random_block({form, 6, depth, {"zero"}}, n, draws), n}, draws);
  }
}

std::vector<Row> first_rows(Index count) {
  std::vector<Row> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

Vector term_values(Term& term, const Vector& x, Index rows) {
  Vector c = Vector::Zero(rows);
  term.move_to(x);
  term.add_values(first_rows(rows), c.data());
  return c;
}

Vector term_pullback(Term& term, const Vector& y, Index variables) {
  Vector sum = Vector::Zero(variables);
  term.add_pullback(first_rows(y.size()), y.data(), sum);
  return sum;
}

Dense symmetric_from(HessianSum& sum, Index variables) {
  if (sum.is_dense()) return sum.dense().selfadjointView<Eigen::Lower>();
  Dense lower = Dense::Zero(variables, variables);
  const std::vector<double>& entries = sum.entries();
  for (auto entry = entries.begin(); entry != entries.end(); entry += 3) {
    lower(static_cast<Index>(entry[0]), static_cast<Index>(entry[1])) += entry[2];
  }
  return lower.selfadjointView<Eigen::Lower>();
}

/// For some rows of two ranges, and outputs that do not start at zero.
void check_first_derivatives(const TermSample& sample, Draws& draws) {
  const TermPointer term = sample.load({{{0, 2}, {3, 6}}});
  const std::vector<Row> listed = {0, 2, 3, 4};
  const std::vector<Index> in_block = {0, 3, 4, 5};
  const Polynomials truth(sample.block, sample.variables);
  for (const double size : {1.0, 0.0, 0.5}) {
    const Vector x = size * draws.vector(sample.variables);
    const Vector v = draws.vector(x.size());
    const Vector y = vec({0.5, 0, -2, 1});
    const Dense jacobian = truth.jacobian(x)(in_block, Eigen::all);
    Vector c = y;
    Vector pullback = v;
    Vector derivative = y;
    term->move_to(x);
    term->add_values(listed, c.data());
    term->add_pullback(listed, y.data(), pullback);
    term->add_derivative(listed, v, derivative.data());
    EXPECT_TRUE(agree(c - y, truth.values(x)(in_block), 1e-12));
    EXPECT_TRUE(agree(pullback - v, jacobian.transpose() * y, 1e-12));
    EXPECT_TRUE(agree(derivative - y, jacobian * v, 1e-12));

    SparseRow row(x.size());
    term->add_gradient(listed[1], row);
    Vector gradient = Vector::Zero(x.size());
    for (const int j : row.columns()) gradient[j] = row[j];
    EXPECT_TRUE(agree(gradient, jacobian.row(1).transpose(), 1e-12));
    EXPECT_LE(std::ssize(row.columns()), term->gradient_entries(listed[1]));
  }
}

void check_packed_hessians() {
  Draws draws;
  const std::vector<Row> listed = {0, 2};
  // The larger of each order has woven lines.
  const std::vector<std::pair<int, Index>> shapes = {{2, 5}, {2, 101}, {3, 5}, {3, 19},
                                                     {4, 5}, {4, 23},  {5, 6}};
  for (const auto& [order, n] : shapes) {
    const TermSample sample{random_block({Form::packed, 3, order, {"zero"}}, n, draws), n};
    Vector x = draws.vector(n);
    x[1] = 0;
    const Dense hessian = Polynomials(sample.block, n).hessian(x, vec({0.5, 0, -2}));
    for (const Index pieces : {1, 3}) {
      HessianSum sum(n, pieces == 1);
      for (Index piece = 0; piece < pieces; ++piece) {
        const TermPointer term = sample.load({{{0, 3}}, piece, pieces});
        term->move_to(x);
        term->add_hessian(listed, vec({0.5, -2}).data(), sum);
        EXPECT_EQ(3 * term->bytes_read(), 2 * term->traits().bytes);
      }
      EXPECT_TRUE(agree(symmetric_from(sum, n), hessian, 1e-12)) << order << ", n " << n;
    }
  }
}

}  // namespace

TEST(Terms, GiveTheValuesAndDerivativesOfTheirDefinitions) {
  for_sample_terms(check_first_derivatives);
}

TEST(Terms, HaveTheGradientsThatDifferencesGive) {
  for_sample_terms([](const TermSample& sample, Draws& draws) {
    const TermPointer term = sample.load();
    const Vector x = draws.vector(sample.variables);
    const Vector y = draws.vector(sample.rows());
    const Dense slopes =
        differences_of([&](const Vector& at) { return term_values(*term, at, y.size()); }, x);
    term->move_to(x);
    EXPECT_TRUE(agree(term_pullback(*term, y, x.size()), slopes.transpose() * y, 1e-7));
  });
}

TEST(Terms, GiveTheirCurvatureAndHessian) {
  for_sample_terms([](const TermSample& sample, Draws& draws) {
    const TermPointer term = sample.load();
    const std::vector<Row> rows = first_rows(sample.rows());
    const Vector y = draws.vector(sample.rows());
    for (const double size : {1.0, 0.0}) {
      const Vector x = size * draws.vector(sample.variables);
      const Vector v = draws.vector(x.size());
      const Dense hessian = Polynomials(sample.block, x.size()).hessian(x, y);
      term->move_to(x);
      Vector product = Vector::Zero(x.size());
      term->add_curvature(rows, y.data(), 1e9 * v, product);
      term->add_curvature(rows, y.data(), 0 * v, product);
      EXPECT_TRUE(agree(product / 1e9, hessian * v, 1e-7));
      HessianSum sum(x.size(), draws.below(2) == 0);
      term->add_hessian(rows, y.data(), sum);
      EXPECT_TRUE(agree(symmetric_from(sum, x.size()), hessian, 1e-7));
    }
  });
}

TEST(Terms, FormTheHessianOfPackedRowsInOneReadingWithEveryInstructionSet) {
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    check_packed_hessians();
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Terms, ExpandToTheirTaylorPolynomials) {
  constexpr Index kRows = 2;
  Draws draws;
  for (const auto& [order, n] : {std::pair<int, Index>{3, 47}, {3, 50}, {4, 13}}) {
    const TermSample sample{random_block({Form::packed, kRows, order, {"zero"}}, n, draws), n};
    const Polynomials truth(sample.block, n);
    const Vector about = draws.vector(n);
    const Vector move = draws.vector(n);
    const Vector x = about + move;
    Dense bent(kRows, n);
    for (Index i = 0; i < kRows; ++i)
      bent.row(i) = truth.hessian(about, Vector::Unit(kRows, i)) * move;
    const TermPointer expanded = sample.load()->expand(about);
    ASSERT_NE(expanded, nullptr);
    EXPECT_TRUE(agree(term_values(*expanded, x, kRows),
                      truth.values(about) + (truth.jacobian(about) + bent / 2) * move, 1e-11));
    const Vector y = draws.vector(kRows);
    EXPECT_TRUE(agree(term_pullback(*expanded, y, n),
                      (truth.jacobian(about) + bent).transpose() * y, 1e-11));
  }
}

TEST(Terms, ShowTheirStoredRows) {
  Draws draws;
  Dense matrix = draws.matrix(4, 30);
  matrix(0, 12) = matrix(1, 3) = matrix(2, 0) = 0;
  matrix.row(3).setZero();
  for (const Matrix& stored : {Matrix(matrix), compressed(matrix)}) {
    const TermPointer term = load_linear(stored, "linear", {{{0, matrix.rows()}}});
    Dense seen = Dense::Zero(matrix.rows(), matrix.cols());
    for (Row i = 0; i < matrix.rows(); ++i) {
      term->stored_row(i).value().each([&](int j, double entry) { seen(i, j) += entry; });
    }
    EXPECT_EQ(seen, matrix);
  }
}

TEST(Terms, SortSparseRowsAndAddUpTheirRepeats) {
  const Matrix matrix{4, 3, vec({1, 2, 4, 8, 16, 32, 64}), vec({2, 0, 2, 0, 1, 1, 1}),
                      vec({0, 3, 3, 5, 7})};
  const Dense expected{{2, 0, 5}, {0, 0, 0}, {8, 16, 0}, {0, 96, 0}};
  const TermPointer term = load_linear(matrix, "", {{{0, 4}}});
  for (Row row = 0; row < 4; ++row) {
    std::vector<int> columns;
    Vector entries = Vector::Zero(3);
    term->stored_row(row).value_or(StoredRow{}).each([&](int j, double value) {
      columns.push_back(j);
      entries[j] = value;
    });
    EXPECT_TRUE(std::ranges::is_sorted(columns));
    EXPECT_EQ(entries, expected.row(row).transpose());
  }
}

TEST(Terms, TakeSparseRowsThatBeginWithConsecutiveColumns) {
  Draws draws;
  Dense matrix = draws.matrix(6, 60);
  matrix(0, 40) = matrix(3, 16) = matrix(4, 15) = 0;
  matrix.row(5).head(7).setZero();
  Block block{.name = "runs", .constant = Vector(Vector::Zero(6)), .linear = compressed(matrix)};
  check_first_derivatives({std::move(block), matrix.cols()}, draws);
}

TEST(Terms, MultiplyASparsePointByItsColumnsAlone) {
  Draws draws;
  const Dense matrix = draws.matrix(301, 1000);
  const TermPointer term = load_linear(matrix, "linear", {{{0, matrix.rows()}}});
  // The supports overlap, and together overflow the room for copies.
  for (int round = 0; round < 6; ++round) {
    Vector x = Vector::Zero(matrix.cols());
    for (int k = 0; k < 30 * round; ++k) x[draws.below(x.size())] = draws.normal();
    EXPECT_TRUE(agree(term_values(*term, x, matrix.rows()), matrix * x, 1e-13));
  }
  EXPECT_LT(term->bytes_read(), term->traits().bytes);
}

TEST(Terms, AreTheSumOfTheirPieces) {
  for_sample_terms([](const TermSample& sample, Draws& draws) {
    if (sample.load()->traits().affine && !sample.block.monomials.row) return;
    const Vector x = draws.vector(sample.variables);
    const Vector y = draws.vector(sample.rows());
    const Polynomials truth(sample.block, x.size());
    for (const Index pieces : {2, 3, 17}) {
      Vector c = Vector::Zero(y.size());
      Vector pullback = Vector::Zero(x.size());
      for (Index piece = 0; piece < pieces; ++piece) {
        const TermPointer term = sample.load({{{0, y.size()}}, piece, pieces});
        c += term_values(*term, x, y.size());
        pullback += term_pullback(*term, y, x.size());
      }
      EXPECT_TRUE(agree(c, truth.values(x), 1e-12)) << pieces << " pieces";
      EXPECT_TRUE(agree(pullback, truth.jacobian(x).transpose() * y, 1e-12));
    }
  });
}

TEST(Terms, TakeRowsLongerThanAChunkAndColumnsBeyondSixteenBits) {
  Draws draws;
  for (const Index n : {65536, 65537}) {
    check_first_derivatives({random_block({Form::sparse_rows, 6, 30, {"zero"}}, n, draws), n},
                            draws);
  }
  // 48 variables have 1176 pairs.
  const TermSample cubic{random_block({Form::packed, 1, 3, {"zero"}}, 48, draws), 48};
  const Polynomials truth(cubic.block, 48);
  const Vector x = draws.vector(48);
  const TermPointer term = cubic.load();
  EXPECT_TRUE(agree(term_values(*term, x, 1), truth.values(x), 1e-12));
  EXPECT_TRUE(agree(term_pullback(*term, vec({1}), 48), truth.jacobian(x).transpose(), 1e-12));
}

TEST(Terms, NameACoefficientThatIsNotFiniteAndTakeOneWhoseSquareOverflows) {
  constexpr Index kVariables = 300;
  const Index width = monomial_count(kVariables, 2);
  const auto load_with = [&](double odd) {
    std::vector<double> entries(3 * width, 1.0);
    entries[2 * width + 77] = odd;
    return load_packed(Array({3, width}, entries), 2, kVariables, "rows", {{{1, 3}}});
  };
  for (const double bad : {kNaN, -kInfinity}) {
    EXPECT_THAT([&] { load_with(bad); },
                testing::ThrowsMessage<InputError>(testing::StartsWith("rows[2, 77]: is ")));
  }
  const TermPointer term = load_with(1e200);
  const Vector x = Vector::Ones(kVariables);
  term->move_to(x);
  Vector values = Vector::Zero(2);
  term->add_values(std::array<Row, 2>{0, 1}, values.data());
  EXPECT_EQ(values, vec({static_cast<double>(width), 1e200}));
}

TEST(Terms, LoadFactorsThatAreLargerThanTheCaches) {
  constexpr Index kRows = 90;
  constexpr Index kLines = 50;
  constexpr Index kVariables = 1037;
  // Line i of all is (i + 1, i + 1, ...) / kVariables.
  const Array factors({kRows, kLines, kVariables}, [](Index first, std::span<double> out) {
    for (double& entry : out) {
      const Index line = first++ / kVariables;
      entry = static_cast<double>(line + 1) / kVariables;
    }
  });
  const TermPointer term = load_factors(factors, "factors", {{{0, kRows}}});
  const Vector x = Vector::Ones(kVariables);
  term->move_to(x);
  for (Row row = 0; row < kRows; ++row) {
    double value = 0;
    term->add_values({&row, 1}, &value);
    const Vector lines = Vector::LinSpaced(kLines, 1, kLines).array() + row * kLines;
    EXPECT_NEAR(value / lines.squaredNorm(), 1, 1e-12);
  }
}

TEST(Terms, AgreeInAllStorageFormsOfOneQuadratic) {
  Draws draws;
  const Block factors = random_block({Form::factors, 1, 4, {"zero"}}, 5, draws);
  const Polynomials polynomial(factors, 5);
  const Dense hessian = polynomial.hessian(Vector::Zero(5), vec({1}));
  const Dense skew = draws.matrix(5, 5);
  const Vector lopsided = Dense(hessian / 2 + skew - skew.transpose()).reshaped();
  std::vector<double> triangle;
  for (Index i = 0; i < 5; ++i) {
    for (Index j = i; j < 5; ++j) triangle.push_back(hessian(i, j) / (i == j ? 2 : 1));
  }
  std::vector<Block> forms(3, {.constant = vec({0})});
  forms[0].dense[2] = {{1, 5, 5}, std::vector(lopsided.begin(), lopsided.end())};
  forms[1].packed[2] = {{1, 15}, triangle};
  forms[2].monomials = monomials_of(polynomial.terms());
  forms.push_back(factors);
  const Vector x = draws.vector(5);
  for (const Block& block : forms) {
    const TermPointer term = TermSample{block, 5}.load();
    EXPECT_TRUE(agree(term_values(*term, x, 1)[0], x.dot(hessian * x) / 2, 1e-13));
    EXPECT_TRUE(agree(term_pullback(*term, vec({1}), 5), hessian * x, 1e-13));
  }
}

TEST(Terms, StayWithinTheirEnclosuresAndSlopes) {
  for_sample_terms([](const TermSample& sample, Draws& draws) {
    const TermPointer term = sample.load();
    const TermPointer fresh = sample.load();
    const std::vector<Row> rows = first_rows(sample.rows());
    const bool by_largest = term->traits().screening == Screening::by_largest_move;
    const auto length = [&](const Vector& v) {
      return by_largest ? largest_magnitude(v) : v.norm();
    };
    for (const double distance : {1e-9, 1e-3, 0.3, 1.0, 30.0}) {
      const Vector from = draws.vector(sample.variables);
      const Vector to = from + distance * draws.vector(from.size());
      const Vector before = term_values(*term, from, sample.rows());
      const Vector after = term_values(*fresh, to, sample.rows());
      Vector middle = Vector::Zero(sample.rows());
      Vector radius = middle;
      Vector slopes = middle;
      term->add_slopes(rows, std::max(length(from), length(to)), slopes.data());
      term->move_to(to);
      term->add_enclosure(rows, middle.data(), radius.data());
      EXPECT_TRUE(radius.allFinite());
      const double rounding = 1e-14 * std::max(largest_magnitude(after), largest_magnitude(before));
      EXPECT_LE(((after - middle).cwiseAbs() - radius).maxCoeff(), rounding) << distance;
      EXPECT_LE(((after - before).cwiseAbs() - length(to - from) * slopes).maxCoeff(), rounding);
    }
  });
}

TEST(Terms, MeasureTheirRowsDirectlyAsTheirGradientsWould) {
  int measured = 0;
  for_sample_terms([&](const TermSample& sample, Draws& draws) {
    const Vector scales = draws.vector(sample.variables).array().exp();
    Vector squares(sample.rows());
    Vector columns = Vector::Zero(sample.variables);
    if (!sample.load()->measure_directly(scales, squares, columns)) return;
    ++measured;
    const Dense entries = Polynomials(sample.block, sample.variables).jacobian(scales).cwiseAbs2();
    EXPECT_TRUE(agree(squares, entries * scales.cwiseAbs2(), 1e-13));
    const Vector weights = (squares.array() > 0).select(squares.cwiseInverse(), 0.0);
    EXPECT_TRUE(agree(columns, entries.transpose() * weights, 1e-13));
  });
  const Matrix repeats{1, 2, vec({1, -1}), vec({1, 1}), vec({0, 2})};
  Vector squares = Vector::Ones(1);
  Vector columns = Vector::Zero(2);
  EXPECT_TRUE(
      load_linear(repeats, "", {{{0, 1}}})->measure_directly(vec({1, 1}), squares, columns));
  EXPECT_EQ(squares[0], 0);
  EXPECT_GT(measured, 0);
}

}  // namespace sesqm::test
