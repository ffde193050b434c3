#include "methods/low_rank/factored_dual.h"

#include <numeric>

#include "linalg/kernels/factor_rows.h"

namespace sesqm {

FactoredDual::FactoredDual(const MatrixProgram& program, const Team& team)
    : centre(Vector::Zero(program.cost.size())),
      program_(program),
      team_(team),
      side_(program.pattern.side),
      by_index_(side_) {
  choose_scales();
  std::vector<bool> owns(centre.size());
  for (const int owner : program.owners) {
    if (owner >= 0) owns[owner] = true;
  }
  std::vector<Eigen::Triplet<double>> scaled;
  std::vector<double> squares;
  for (int j = 0; j < centre.size(); ++j) {
    if (owns[j]) continue;
    double& sum = squares.emplace_back(0);
    for (Eigen::SparseMatrix<double>::InnerIterator entry(program.linear, j); entry; ++entry) {
      const double value = entry_scales_[entry.row()] * entry.value();
      scaled.emplace_back(entry.row(), penalised_.size(), value);
      sum += (entry.row() < side_ ? 1 : 2) * square(value);
    }
    penalised_.push_back(j);
  }
  equations_.resize(entry_scales_.size(), std::ssize(penalised_));
  equations_.setFromTriplets(scaled.begin(), scaled.end());
  stiffness_ = Vector::Map(squares.data(), std::ssize(squares));
  stiffness_ = (stiffness_.array() > 0).select(stiffness_.cwiseInverse(), 0);
  list_rows();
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

void FactoredDual::list_rows() {
  const auto& [side, rows, columns] = program_.pattern;
  starts_.assign(side_ + 2, 0);
  for (size_t e = 0; e < rows.size(); ++e) {
    ++starts_[rows[e] + 2];
    if (rows[e] != columns[e]) ++starts_[columns[e] + 2];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  columns_.resize(starts_.back());
  entries_.resize(starts_.back());
  const auto place = [&](int i, int j, int e) {
    columns_[starts_[i + 1]] = j;
    entries_[starts_[i + 1]++] = e;
  };
  for (int e = 0; e < std::ssize(rows); ++e) {
    place(rows[e], columns[e], e);
    if (rows[e] != columns[e]) place(columns[e], rows[e], e);
  }
  starts_.pop_back();
  values_ = Vector(entry_scales_.cwiseProduct(program_.constant))(entries_);
}

void FactoredDual::pool(Vector& by_index) {
  const std::vector<int>& owners = program_.owners;
  by_variable_.setZero(centre.size());
  for (Index i = 0; i < side_; ++i) {
    if (owners[i] >= 0) by_variable_[owners[i]] += by_index[i];
  }
  team_.sum(as_span(by_variable_));
  for (Index i = 0; i < side_; ++i) by_index[i] = owners[i] < 0 ? 0 : by_variable_[owners[i]];
}

void FactoredDual::retract(Vector& factor, double length, const Vector& direction) {
  const Index width = factor.size() / side_;
  combine_factor_rows(width, as_span(keep_.setOnes(side_)), add_.setConstant(side_, length).data(),
                      direction.data(), factor.data(), by_index_.data());
  pool(by_index_);
  keep_ = (radii_.array() > 0).select(radii_.cwiseQuotient(by_index_).cwiseSqrt(), 1);
  combine_factor_rows(width, as_span(keep_), add_.setZero().data(), factor.data(), factor.data(),
                      nullptr);
}

/// Moves the penalised part of x, and the matrix with it. Returns what the value has beyond the
/// product of that matrix with X.
double FactoredDual::penalise(Point& point) {
  const auto& [side, rows, columns] = program_.pattern;
  Vector products(rows.size());
  dot_factor_rows(point.factor.size() / side_, point.factor.data(), rows.data(), columns.data(),
                  as_span(products));
  products.tail(products.size() - side_) *= 2;
  Vector residuals = equations_.transpose() * products;
  team_.sum(as_span(residuals));
  const Vector costs = program_.cost(penalised_);
  residuals -= costs;
  const Vector moves = weight * stiffness_.cwiseProduct(residuals);
  const Vector x = centre(penalised_) + moves;
  point.x(penalised_) = x;
  point.residuals(penalised_) = residuals;
  products = entry_scales_.cwiseProduct(program_.constant);
  products.noalias() += equations_ * x;
  values_ = products(entries_);
  return -x.dot(costs) - moves.dot(residuals) / 2;
}

void FactoredDual::evaluate(Point& point) {
  const Index width = point.factor.size() / side_;
  point.x.setZero(centre.size());
  point.residuals.setZero(centre.size());
  point.gradient.resize(point.factor.size());
  const double rest = has_penalty() ? penalise(point) : 0;
  multiply_factor({starts_, columns_.data(), values_.data()}, width, point.factor.data(),
                  point.gradient.data(), by_index_.data());
  std::array sums = {by_index_.sum(), by_index_.lpNorm<1>(), point.factor.squaredNorm()};
  team_.sum(sums);
  point.value = sums[0] + rest;
  point.magnitude = sums[1] + std::abs(rest);
  point.trace = sums[2];
  pool(by_index_);
  point.x -= (raising_.array() != 0).select(by_variable_.cwiseQuotient(program_.cost), 0);
  add_ = (radii_.array() > 0).select(-by_index_.cwiseQuotient(radii_), 0);
  combine_factor_rows(width, as_span(keep_.setOnes(side_)), add_.data(), point.factor.data(),
                      point.gradient.data(), nullptr);
}

Vector FactoredDual::scaled_matrix(const Vector& x) const {
  return entry_scales_.cwiseProduct(program_.constant + program_.linear * x);
}

}  // namespace sesqm
