#include "transform/conic/estimate.h"

#include <algorithm>

#include "linalg/ordering.h"
#include "support/memory_limit.h"
#include "transform/conic/lifting.h"

namespace sesqm::conic {
namespace {

constexpr double kWorkPerListedEntry = 1500;

/// By differences, second derivatives would cost a call of the user's functions for each variable.
bool has_second_derivatives(const Problem& problem) {
  const Objective& f = problem.objective;
  const auto lacks = [](const Block& block) {
    return block.oracle && block.oracle->local_rows > 0 && !block.oracle->hessian;
  };
  return (!f.function || f.hessian) && (!f.local_function || f.local_hessian) &&
         std::ranges::none_of(problem.constraints, lacks);
}

}  // namespace

double product_work(double entries, Index unknowns) {
  constexpr double kWorkPerEntry = 200;
  constexpr double kWorkPerUnknown = 3000;
  return kWorkPerEntry * entries + kWorkPerUnknown * static_cast<double>(unknowns);
}

double spare_bytes(const LocalProblem& local) {
  const MemoryLimits limits = memory_limits();
  const Team& team = local.team();
  return -team.max(-std::min(limits.process, limits.node / team.sum_on_node(1))) / 2;
}

std::optional<Estimate> Estimate::of_whole(LocalProblem& local) {
  const bool suits = has_conic_form(local.problem()) && has_second_derivatives(local.problem());
  if (local.team().max(suits ? 0 : 1) > 0) return std::nullopt;
  SmoothFunctions functions(local);
  const auto own_entries = static_cast<double>(functions.jacobian_entries());
  Estimate whole;
  whole.variables_ = whole.free_variables_ = static_cast<double>(local.overview().variables);
  whole.rows_ = static_cast<double>(local.overview().rows);
  whole.entries_ = local.team().sum(own_entries);
  whole.most_own_entries_ = local.team().max(own_entries);
  whole.hessian_ = functions.hessian_cost();
  return whole.bytes() > spare_bytes(local) ? std::nullopt : std::optional(whole);
}

Estimate Estimate::of_shares(double rows, double variables) const {
  Estimate part = *this;
  part.rows_ *= rows;
  part.free_variables_ *= variables;
  part.entries_ *= rows * variables;
  part.hessian_.work *= rows;
  return part;
}

bool Estimate::is_sparse() const {
  constexpr double kSparseEntriesPerUnknown = 20;
  return entries_ < kSparseEntriesPerUnknown * (free_variables_ + rows_);
}

double Estimate::hessian_work() const {
  return hessian_.work + hessian_.entries * (has_dense_hessian() ? 1 : kWorkPerListedEntry);
}

double Estimate::work() const {
  constexpr double kWorkPerProduct = 0.5;
  // Eliminating a row or a column multiplies each of its entries by all the others.
  const double shorter_line = entries_ / std::max({free_variables_, rows_, 1.0});
  return hessian_work() + (has_dense_hessian() ? std::pow(variables_, 3) / 6 : 0) +
         kWorkPerProduct * entries_ * shorter_line +
         product_work(entries_, std::lround(variables_ + rows_));
}

// Only a sparse system needs an ordering, which is most of the work, and more so out of cache.
double Estimate::analysis_work() const {
  constexpr double kOrderingWorkPerEntry = 3e4;
  const double ordering = kOrderingWorkPerEntry * ordering_slowdown(variables_ + rows_);
  return entries_ * (is_sparse() ? ordering : kWorkPerListedEntry);
}

double Estimate::bytes() const {
  constexpr double kBytesPerDenseEntry = 3 * 8;
  constexpr double kBytesPerListedEntry = 100;
  constexpr double kBytesPerJacobianEntry = 48;
  return kBytesPerJacobianEntry * most_own_entries_ +
         (has_dense_hessian() ? kBytesPerDenseEntry * square(variables_)
                              : kBytesPerListedEntry * hessian_.entries);
}

}  // namespace sesqm::conic
