#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "bench/machine.h"
#include "evaluate/local_problem.h"
#include "kinds/validate.h"

namespace sesqm::bench {
namespace {

template <class Entry>
Array computed_array(Array::Shape shape, Entry entry) {
  return {std::move(shape), [entry](Index first, std::span<double> out) {
            for (double& value : out) value = static_cast<double>(entry(first++));
          }};
}

Array cheap_numbers(Array::Shape shape) {
  return computed_array(std::move(shape), [](Index i) { return (i & 255) - 127; });
}

Index hashed_below(Index key, Index end) {
  // Two rounds, since the processor can learn the pattern of one.
  constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;
  const std::uint64_t once = static_cast<std::uint64_t>(key) * kGolden;
  return static_cast<Index>(((once ^ once >> 32) * kGolden >> 32) * end >> 32);
}

/// Rows of `length` scattered columns, or at random up to `spread` more or fewer.
Matrix scattered_rows(Index rows, Index variables, Index length, Index spread) {
  const Index bands = length + spread;
  const auto column = [=](Index entry) {
    return entry % bands * (variables / bands) + hashed_below(entry, variables / bands);
  };
  const auto start = [=](Index row) {
    return length * row + (row % rows == 0 ? 0 : hashed_below(row, spread + 1));
  };
  return {rows, variables, cheap_numbers({length * rows}), computed_array({length * rows}, column),
          computed_array({rows + 1}, start)};
}

/// A term, with what a sweep of all its rows needs.
class Sweeper {
 public:
  Sweeper(TermPointer term, Index rows, Index variables)
      : term_(std::move(term)),
        rows_(rows),
        x_(Vector::LinSpaced(variables, -1, 1)),
        gradient_(Vector::Zero(variables)),
        values_(rows_in_cache(rows, bytes() - term_->traits().read_once)),
        weights_(Vector::Ones(values_.size())) {
    std::iota(rows_.begin(), rows_.end(), 0);
  }

  std::shared_ptr<Sweeper> clone() const {
    return std::make_shared<Sweeper>(term_->clone(), std::ssize(rows_), x_.size());
  }
  /// Of the rows that are swept.
  double bytes() const { return share_ * term_->traits().bytes; }

  /// Keeps one row in so many at random, as screening would.
  void thin_out(Index one_in) {
    std::erase_if(rows_, [&](Row row) { return hashed_below(row, one_in) > 0; });
    share_ /= static_cast<double>(one_in);
  }

  /// Long rows remember their last point, so each sweep needs a new one.
  void move() {
    x_.array() += 1e-3;
    term_->move_to(x_);
  }

  /// Tile by tile, as the evaluator does, so that the gradient finds its rows in cache.
  void sweep(bool with_gradient) {
    for (Rows left = rows_; !left.empty();) {
      const Rows tile = left.first(std::min<size_t>(values_.size(), left.size()));
      values_.setZero();
      term_->add_values(tile, values_.data());
      if (with_gradient) term_->add_pullback(tile, weights_.data(), gradient_);
      left = left.subspan(tile.size());
    }
  }

 private:
  TermPointer term_;
  std::vector<Row> rows_;
  double share_ = 1;
  Vector x_;
  Vector gradient_;
  Vector values_;
  Vector weights_;
};

using SharedSweeper = std::shared_ptr<Sweeper>;

Trial one_sweep(const std::string& name, const SharedSweeper& sweeper, bool with_gradient) {
  return {"sweep", name, sweeper->bytes(), [=] {
            sweeper->move();
            sweeper->sweep(with_gradient);
          }};
}

Trial loss_sweep(Index samples, Index variables) {
  Problem problem{.variables = variables};
  problem.objective.losses = {{.name = "fit",
                               .kind = "logistic",
                               .matrix = cheap_numbers({samples, variables}),
                               .target = cheap_numbers({samples})}};
  const auto local = std::make_shared<LocalProblem>(problem, true, Team());
  const auto x = std::make_shared<Vector>(Vector::LinSpaced(variables, -1e-3, 1e-3));
  return {"sweep", fmt::format("logistic loss, n {}", variables), local->objective().bytes(), [=] {
            Vector gradient = Vector::Zero(variables);
            x->array() += 1e-6;
            local->objective().add_gradient(*x, gradient);
          }};
}

}  // namespace

std::vector<Trial> kernel_trials(double bytes) {
  std::vector<Trial> trials;
  const auto rows_of = [&](Index row_bytes) {
    return std::max<Index>(1, static_cast<Index>(bytes) / row_bytes);
  };
  const auto all = [](Index rows) { return TermPart{{{0, rows}}}; };
  const auto add_forms = [&](const std::string& name, TermPointer term, Index m, Index n) {
    trials.push_back(one_sweep(name, std::make_shared<Sweeper>(std::move(term), m, n), true));
  };
  const auto add_linear = [&](const std::string& name, const Matrix& matrix) {
    const auto sweeper = std::make_shared<Sweeper>(load_linear(matrix, name, all(matrix.rows)),
                                                   matrix.rows, matrix.columns);
    trials.push_back(one_sweep(name, sweeper, true));
    trials.push_back(one_sweep(name + ", values alone", sweeper, false));
    const SharedSweeper screened = sweeper->clone();
    screened->thin_out(4);
    trials.push_back(one_sweep(name + ", values of a quarter", screened, false));
  };

  Index m = rows_of(Index{8} * 100 * 1000);
  add_forms("factors, n 1000, k 100", load_factors(cheap_numbers({m, 100, 1000}), "", all(m)), m,
            1000);
  for (const auto& [order, n] : {std::pair{2, 1000}, {3, 180}, {4, 60}}) {
    const Index width = monomial_count(n, order);
    m = rows_of(8 * width);
    add_forms(fmt::format("packed{}, n {}", order, n),
              load_packed(cheap_numbers({m, width}), order, n, "", all(m)), m, n);
  }
  add_linear("dense rows, n 1000", cheap_numbers({rows_of(8000), 1000}));
  add_linear("CSR rows of 10, n 2000", scattered_rows(rows_of(108), 2000, 10, 0));
  add_linear("CSR rows of 5 to 15, n 2000", scattered_rows(rows_of(108), 2000, 10, 5));
  add_linear("CSR rows of 10 to 30, n 2000", scattered_rows(rows_of(208), 2000, 20, 10));
  add_linear("CSR rows of 40, n 2000", scattered_rows(rows_of(408), 2000, 40, 0));
  for (const Index n : {50, 300}) trials.push_back(loss_sweep(rows_of(8 * n), n));
  return trials;
}

}  // namespace sesqm::bench
