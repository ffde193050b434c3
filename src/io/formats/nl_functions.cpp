#include "io/formats/nl_functions.h"

#include <algorithm>
#include <cfenv>
#include <csetjmp>
#include <cstring>
#include <mutex>

#include "io/formats/bytes.h"
#include "sesqm/error.h"
#include "support/numbers.h"

// Last, and in this file alone: it makes macros of many common words.
#define NO_STDIO1
#include <asl.h>

namespace sesqm {
namespace {

/// The library has global state, which problems in different threads would share.
std::mutex asl_mutex;

constexpr int kByWeights = -1;

/// Without a place to jump to, a fault would end the program. No object may live in this frame.
bool evaluate_hessian(ASL* asl, double* objective_weights, double* row_weights, double* entries) {
  Jmp_buf on_fault;
  asl->i.err_jmp_ = &on_fault;
  // NOLINTNEXTLINE(modernize-avoid-setjmp-longjmp): that is how ASL reports a fault
  if (setjmp(on_fault.jb) != 0) return false;
  asl->p.Sphes(asl, nullptr, entries, kByWeights, objective_weights, row_weights);
  return true;
}

}  // namespace

NlFunctions::NlFunctions(const std::string& source, const std::string& functions) {
  const ScratchCopy copy(functions, ".nl");
  const std::scoped_lock lock(asl_mutex);
  ASL* asl = ASL_alloc(ASL_read_pfgh);
  asl->i.return_nofile_ = 1;
  asl->p.need_funcadd_ = 0;  // or it would load a library of functions from the current folder
  std::fenv_t environment;   // which it changes for the whole thread
  std::fegetenv(&environment);
  FILE* file = jac0dim_ASL(asl, copy.path().c_str(), 0);
  std::fesetenv(&environment);
  if (file == nullptr || pfgh_read_ASL(asl, file, ASL_return_read_err | ASL_findgroups) != 0) {
    ASL_free(&asl);
    throw InputError(source + ": the AMPL solver library cannot read this model");
  }
  asl->i.congrd_mode = 1;  // a row's gradient holds only its own variables
  asl_ = asl;
  index_jacobian();
}

NlFunctions::~NlFunctions() {
  const std::scoped_lock lock(asl_mutex);
  ASL_free(&asl_);
}

void NlFunctions::index_jacobian() {
  const int rows = asl_->i.n_con_;
  row_starts_.push_back(0);
  for (int i = 0; i < rows; ++i) {
    for (const cgrad* entry = asl_->i.Cgrad_[i]; entry != nullptr; entry = entry->next) {
      columns_.push_back(entry->varno);
    }
    row_starts_.push_back(columns_.size());
  }
  derivatives_.resize(columns_.size());
  bodies_.resize(rows);
}

void NlFunctions::move_to(const VectorIn& x) {
  set_cur_ASL(asl_);
  if (x_.size() == x.size() && std::memcmp(x_.data(), x.data(), sizeof(double) * x.size()) == 0) {
    return;
  }
  x_ = x;
  differentiated_.assign(bodies_.size(), false);
  // After a fault the library's intermediate values are unfinished, so nothing at x is trusted.
  fint fault = 0;
  asl_->i.x_known = 0;
  asl_->i.x0kind_ = ASL_first_x;
  asl_->i.co_index_ = asl_->i.n_obj_ > 0 ? -1 : 0;  // faults are only recorded within a function
  asl_->p.Xknown(asl_, x_.data(), &fault);
  if (fault == 0 && asl_->i.n_obj_ > 0) objective_ = asl_->p.Objval(asl_, 0, x_.data(), &fault);
  if (fault == 0 && bodies_.size() > 0) asl_->p.Conval(asl_, x_.data(), bodies_.data(), &fault);
  defined_ = fault == 0;
  if (defined_) return;
  objective_ = kNaN;
  bodies_.setConstant(kNaN);
}

bool NlFunctions::differentiate_objective(double* gradient) {
  fint fault = defined_ ? 0 : 1;
  if (defined_ && asl_->i.n_obj_ > 0) asl_->p.Objgrd(asl_, 0, x_.data(), gradient, &fault);
  return fault == 0;
}

double NlFunctions::objective(const VectorIn& x, VectorOut gradient) {
  const std::scoped_lock lock(asl_mutex);
  move_to(x);
  if (!differentiate_objective(gradient.data())) gradient.setConstant(kNaN);
  return objective_;
}

void NlFunctions::bodies(const VectorIn& x, const std::vector<Index>& rows, VectorOut values) {
  const std::scoped_lock lock(asl_mutex);
  move_to(x);
  for (Index k = 0; k < values.size(); ++k) values[k] = bodies_[rows[k]];
}

bool NlFunctions::differentiate(Index row) {
  double* first = derivatives_.data() + row_starts_[row];
  double* last = derivatives_.data() + row_starts_[row + 1];
  if (!differentiated_[row]) {
    fint fault = defined_ ? 0 : 1;
    if (defined_) asl_->p.Congrd(asl_, static_cast<int>(row), x_.data(), first, &fault);
    if (fault != 0) std::fill(first, last, kNaN);
    differentiated_[row] = true;
  }
  return first == last || !std::isnan(*first);
}

void NlFunctions::add_gradients(const VectorIn& x, const std::vector<Index>& rows,
                                const VectorIn& y, double scale, VectorOut sum) {
  const std::scoped_lock lock(asl_mutex);
  move_to(x);
  for (Index k = 0; k < y.size(); ++k) {
    if (y[k] == 0) continue;
    const Index row = rows[k];
    differentiate(row);
    for (size_t at = row_starts_[row]; at < row_starts_[row + 1]; ++at) {
      sum[columns_[at]] += scale * y[k] * derivatives_[at];
    }
  }
}

void NlFunctions::list_jacobian(const VectorIn& x, const std::vector<Index>& rows, double scale,
                                const AddEntry& add) {
  const std::scoped_lock lock(asl_mutex);
  move_to(x);
  for (Index k = 0; k < std::ssize(rows); ++k) {
    differentiate(rows[k]);
    for (size_t at = row_starts_[rows[k]]; at < row_starts_[rows[k] + 1]; ++at) {
      add(k, columns_[at], scale * derivatives_[at]);
    }
  }
}

void NlFunctions::list_objective_hessian(const VectorIn& x, const AddEntry& add) {
  const std::scoped_lock lock(asl_mutex);
  if (asl_->i.n_obj_ == 0) return;
  move_to(x);
  Vector gradient(x.size());
  if (!differentiate_objective(gradient.data())) return add(0, 0, kNaN);
  Vector row_weights = Vector::Zero(bodies_.size());
  list_weighted_hessian(1, row_weights, add);
}

void NlFunctions::list_hessian(const VectorIn& x, const std::vector<Index>& rows, const VectorIn& y,
                               double scale, const AddEntry& add) {
  const std::scoped_lock lock(asl_mutex);
  move_to(x);
  Vector row_weights = Vector::Zero(bodies_.size());
  for (Index k = 0; k < y.size(); ++k) {
    if (y[k] == 0) continue;
    if (!defined_ || !differentiate(rows[k])) return add(0, 0, kNaN);
    row_weights[rows[k]] += scale * y[k];
  }
  list_weighted_hessian(0, row_weights, add);
}

void NlFunctions::list_weighted_hessian(double objective_weight, Vector& row_weights,
                                        const AddEntry& add) {
  constexpr int kUpperTriangle = 1;
  if (asl_->i.sputinfo_ == nullptr) {
    second_derivatives_.resize(asl_->p.Sphset(asl_, nullptr, kByWeights, asl_->i.n_obj_ > 0 ? 1 : 0,
                                              row_weights.size() > 0 ? 1 : 0, kUpperTriangle));
  }
  if (second_derivatives_.empty()) return;
  Vector objective_weights = Vector::Zero(asl_->i.n_obj_);
  if (objective_weight != 0) objective_weights[0] = objective_weight;
  if (!evaluate_hessian(asl_, objective_weights.data(), row_weights.data(),
                        second_derivatives_.data())) {
    std::ranges::fill(second_derivatives_, kNaN);
  }
  asl_->i.err_jmp_ = nullptr;
  const SputInfo& pattern = *asl_->i.sputinfo_;
  for (Index j = 0; j < x_.size(); ++j) {
    for (fint at = pattern.hcolstarts[j]; at < pattern.hcolstarts[j + 1]; ++at) {
      if (second_derivatives_[at] != 0) add(j, pattern.hrownos[at], second_derivatives_[at]);
    }
  }
}

}  // namespace sesqm
