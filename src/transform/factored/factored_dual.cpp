#include "transform/factored/factored_dual.h"

#include <numeric>

#include "linalg/kernels/factor_rows.h"

namespace sesqm {

FactoredDual::FactoredDual(const MatrixProgram& program, const LocalProblem& local)
    : centre(Vector::Zero(program.cost.size())),
      program_(program),
      team_(local.team()),
      side_(program.pattern.side),
      halo_(team_, side_, program.pattern.rows, program.pattern.columns),
      by_row_(halo_.own().size()) {
  choose_scales();
  find_spheres();
  list_equations(list_entries());
}

// First X's diagonal is guessed from the equations, which gives spheres of radius 1. Then each is
// stretched until its rows of a typical S have a 1-norm of one, which is Jacobi's preconditioner.
void FactoredDual::choose_scales() {
  const auto& [side, rows, columns] = program_.pattern;
  const std::vector<int>& owners = program_.owners;
  const Vector sizes = program_.linear.cwiseAbs().transpose() * Vector::Ones(std::ssize(rows));
  const double usual = program_.cost.lpNorm<1>() / sizes.dot(program_.cost.cwiseSign().cwiseAbs());
  scales_.setConstant(side_, usual > 0 && usual < kInfinity ? std::sqrt(usual) : 1);
  Vector members = Vector::Zero(centre.size());
  for (int i = 0; i < side_; ++i) {
    if (owners[i] < 0) continue;
    scales_[i] = std::sqrt(program_.cost[owners[i]] / program_.linear.coeff(i, owners[i]));
    members[owners[i]] += 1;
  }
  const Vector norms = typical_row_norms(members);
  Vector means = Vector::Zero(centre.size());
  for (int i = 0; i < side_; ++i) {
    if (owners[i] >= 0) means[owners[i]] += norms[i] / members[owners[i]];
  }
  radii_.setZero(side_);
  raising_.setZero(centre.size());
  for (int i = 0; i < side_; ++i) {
    scales_[i] /= std::sqrt(owners[i] < 0 ? norms[i] : radii_[i] = means[owners[i]]);
    if (owners[i] >= 0) raising_[owners[i]] = radii_[i] / program_.cost[owners[i]];
  }
  entry_scales_ = scales_(rows).cwiseProduct(scales_(columns));
}

// Each variable that owns no sphere is thought to add as much as a mean row of the constant holds.
Vector FactoredDual::typical_row_norms(const Vector& members) const {
  constexpr double kLeastOfMean = 0.1;
  const auto& [side, rows, columns] = program_.pattern;
  const Vector entry_scales = scales_(rows).cwiseProduct(scales_(columns));
  const auto row_sums = [&, &rows = rows, &columns = columns](const Vector& entries) {
    Vector sums = entries.head(side_);
    for (Index e = side_; e < entries.size(); ++e) {
      sums[rows[e]] += entries[e];
      sums[columns[e]] += entries[e];
    }
    return sums;
  };
  Vector sizes = program_.constant.cwiseAbs().cwiseProduct(entry_scales);
  for (Index i = 0; i < side_; ++i) {
    // A sphere of its own makes that entry's part of the objective a constant.
    if (program_.owners[i] >= 0 && members[program_.owners[i]] == 1) sizes[i] = 0;
  }
  const double mean = sizes.sum() > 0 ? row_sums(sizes).mean() : 1;
  const Eigen::SparseMatrix<double> linear = entry_scales.asDiagonal() * program_.linear.cwiseAbs();
  for (Index j = 0; j < linear.cols(); ++j) {
    const double norm = linear.col(j).nonZeros() > 0 ? linear.col(j).norm() : 0;
    if (members[j] == 0 && norm > 0) sizes += mean / norm * linear.col(j);
  }
  return row_sums(sizes).cwiseMax(kLeastOfMean * mean);
}

void FactoredDual::find_spheres() {
  const std::vector<int>& owners = program_.owners;
  std::vector<int> members(centre.size());
  std::vector<std::vector<int>> own_members(centre.size());
  for (int i = 0; i < side_; ++i) {
    if (owners[i] >= 0 && members[owners[i]]++ == 0) trace_of_spheres_ += radii_[i];
    if (halo_.owns(i))
      (owners[i] < 0 ? free_rows_ : own_members[owners[i]]).push_back(halo_.place_of(i));
  }
  for (int j = 0; j < centre.size(); ++j) {
    if (members[j] > 1) shared_spheres_.push_back(own_members[j]);
    if (members[j] == 0) penalised_.push_back(j);
  }
  pools_ = !shared_spheres_.empty() || std::ranges::count(owners, -1) > 0;
}

std::vector<int> FactoredDual::list_entries() {
  const auto& [side, rows, columns] = program_.pattern;
  std::vector<int> entries;
  for (int e = 0; e < std::ssize(rows); ++e) {
    if (!halo_.owns(rows[e]) && !halo_.owns(columns[e])) continue;
    entries.push_back(e);
    firsts_.push_back(halo_.place_of(rows[e]));
    seconds_.push_back(halo_.place_of(columns[e]));
  }
  const auto each_end = [&](const auto& visit) {
    for (int k = 0; k < std::ssize(entries); ++k) {
      if (firsts_[k] < by_row_.size()) visit(firsts_[k], seconds_[k], k);
      if (seconds_[k] < by_row_.size() && firsts_[k] != seconds_[k])
        visit(seconds_[k], firsts_[k], k);
    }
  };
  starts_.assign(by_row_.size() + 2, 0);
  each_end([&](int i, int /*j*/, int /*k*/) { ++starts_[i + 2]; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  columns_.resize(starts_.back());
  entries_.resize(starts_.back());
  own_ends_.setZero(std::ssize(entries));
  each_end([&](int i, int j, int k) {
    columns_[starts_[i + 1]] = j;
    entries_[starts_[i + 1]++] = k;
    own_ends_[k] += 1;
  });
  starts_.pop_back();
  constant_ = entry_scales_(entries).cwiseProduct(program_.constant(entries));
  values_ = constant_(entries_);
  return entries;
}

void FactoredDual::list_equations(const std::vector<int>& entries) {
  std::vector<Eigen::Triplet<double>> scaled;
  Vector squares = Vector::Zero(std::ssize(penalised_));
  for (Index k = 0; k < squares.size(); ++k) {
    using Entry = Eigen::SparseMatrix<double>::InnerIterator;
    for (Entry entry(program_.linear, penalised_[k]); entry; ++entry) {
      const double value = entry_scales_[entry.row()] * entry.value();
      squares[k] += (entry.row() < side_ ? 1 : 2) * square(value);
      const auto own = std::ranges::lower_bound(entries, entry.row());
      if (own != entries.end() && *own == entry.row())
        scaled.emplace_back(own - entries.begin(), k, value);
    }
  }
  equations_.resize(std::ssize(entries), squares.size());
  equations_.setFromTriplets(scaled.begin(), scaled.end());
  stiffness_ = (squares.array() > 0).select(squares.cwiseInverse(), 0);
}

double FactoredDual::pool(Vector& by_row) const {
  if (!pools_) return 0;
  std::vector<double> sums(shared_spheres_.size() + 1, by_row(free_rows_).sum());
  for (size_t k = 0; k < shared_spheres_.size(); ++k) sums[k] = by_row(shared_spheres_[k]).sum();
  team_.sum(sums);
  for (size_t k = 0; k < shared_spheres_.size(); ++k)
    by_row(shared_spheres_[k]).setConstant(sums[k]);
  return sums.back();
}

void FactoredDual::retract(const Point& from, double length, const Vector& direction, Point& to) {
  const Index width = to.width = from.width;
  to.factor.conservativeResize(width * halo_.size());
  double* const rows = to.factor.data();
  combine_factor_rows(width, from.factor.data(),
                      as_span(to.shifts.setConstant(by_row_.size(), length)), direction.data(),
                      rows, by_row_.data());
  to.trace = trace_of_spheres_ + pool(by_row_);
  by_row_ = (radii_.segment(own_rows().begin, by_row_.size()).array() / by_row_.array()).sqrt() - 1;
  by_row_(free_rows_).setZero();
  combine_factor_rows(width, rows, as_span(by_row_), rows, rows, nullptr);
  halo_.exchange(width, to.factor);
}

/// Moves the penalised part of x, and the matrix with it. Returns what the value has beyond the
/// product of that matrix with X.
double FactoredDual::penalise(Point& point) {
  Vector products(constant_.size());
  dot_factor_rows(point.width, point.factor.data(), firsts_.data(), seconds_.data(),
                  as_span(products));
  products.array() *= own_ends_.array();
  Vector residuals = equations_.transpose() * products;
  team_.sum(as_span(residuals));
  const Vector costs = program_.cost(penalised_);
  residuals -= costs;
  const Vector moves = weight * stiffness_.cwiseProduct(residuals);
  const Vector x = centre(penalised_) + moves;
  point.x(penalised_) = x;
  point.residuals(penalised_) = residuals;
  products = constant_;
  products.noalias() += equations_ * x;
  values_ = products(entries_);
  return -x.dot(costs) - moves.dot(residuals) / 2;
}

void FactoredDual::evaluate(Point& point) {
  point.x.conservativeResizeLike(Vector::Zero(centre.size()));
  point.residuals.conservativeResizeLike(Vector::Zero(centre.size()));
  point.gradient.resize(point.width * by_row_.size());
  const double rest = has_penalty() ? penalise(point) : 0;
  multiply_factor({starts_, columns_.data(), values_.data()}, point.width, point.factor.data(),
                  point.gradient.data(), by_row_.data());
  std::array sums = {by_row_.sum(), by_row_.lpNorm<1>()};
  team_.sum(sums);
  point.value = sums[0] + rest;
  point.magnitude = sums[1] + std::abs(rest);
  pool(by_row_);
  point.shifts = -by_row_.cwiseQuotient(radii_.segment(own_rows().begin, by_row_.size()));
  point.shifts(free_rows_).setZero();
  combine_factor_rows(point.width, point.gradient.data(), as_span(point.shifts),
                      point.factor.data(), point.gradient.data(), nullptr);
}

void FactoredDual::complete(Point& point) const {
  const std::vector<double> shifts = team_.gather(as_span(point.shifts));
  for (size_t i = 0; i < shifts.size(); ++i) {
    if (const int owner = program_.owners[i]; owner >= 0)
      point.x[owner] = shifts[i] * raising_[owner];
  }
}

Eigen::MatrixXd FactoredDual::gather_factor(const Point& point) const {
  const std::vector<double> rows =
      team_.gather(as_span(point.factor).first(point.width * own_rows().size()));
  return Eigen::MatrixXd::Map(rows.data(), point.width, std::ssize(rows) / point.width);
}

Vector FactoredDual::scaled_matrix(const Vector& x) const {
  return entry_scales_.cwiseProduct(program_.constant + program_.linear * x);
}

}  // namespace sesqm
