#include <memory>

#include "io/formats/nl.h"
#include "public_ipopt.h"
#include "sesqm/error.h"

// Last: it makes macros of many common words.
#define NO_STDIO1
#include <asl.h>

namespace sesqm::bench {
namespace {

void set_nl_patterns(ASL* asl, SmoothModel& model) {
  model.jacobian_pattern.resize(asl->i.nzc_);
  for (int row = 0; row < asl->i.n_con_; ++row) {
    for (const cgrad* entry = asl->i.Cgrad_[row]; entry != nullptr; entry = entry->next) {
      model.jacobian_pattern[entry->goff] = {row, entry->varno};
    }
  }
  asl->p.Sphset(asl, nullptr, -1, 1, asl->i.n_con_ > 0 ? 1 : 0, 1);
  const SputInfo& upper = *asl->i.sputinfo_;
  for (int column = 0; column < asl->i.n_var_; ++column) {
    for (fint at = upper.hcolstarts[column]; at < upper.hcolstarts[column + 1]; ++at) {
      model.hessian_pattern.emplace_back(column, upper.hrownos[at]);
    }
  }
}

template <class Evaluate>
SmoothModel::Function nl_function(const Evaluate& evaluate) {
  return [evaluate](const double* x, double* out) {
    fint fault = 0;
    evaluate(const_cast<double*>(x), out, &fault);
    return fault == 0;
  };
}

}  // namespace

SmoothModel nl_model(const std::string& path) {
  const RowModel file = read_nl(path).model;
  SmoothModel model{file.variables, file.rows, file.start, file.maximize};
  const std::shared_ptr<ASL> asl(ASL_alloc(ASL_read_pfgh), [](ASL* old) { ASL_free(&old); });
  FILE* stream = jac0dim_ASL(asl.get(), path.c_str(), 0);
  if (asl->i.n_obj_ != 1 ||
      pfgh_read_ASL(asl.get(), stream, ASL_return_read_err | ASL_findgroups) != 0) {
    throw InputError(path + ": is not a model with one objective");
  }
  set_nl_patterns(asl.get(), model);
  model.objective = nl_function(
      [asl](double* x, double* out, fint* fault) { *out = asl->p.Objval(asl.get(), 0, x, fault); });
  model.gradient = nl_function(
      [asl](double* x, double* out, fint* fault) { asl->p.Objgrd(asl.get(), 0, x, out, fault); });
  model.bodies = nl_function(
      [asl](double* x, double* out, fint* fault) { asl->p.Conval(asl.get(), x, out, fault); });
  model.jacobian = nl_function(
      [asl](double* x, double* out, fint* fault) { asl->p.Jacval(asl.get(), x, out, fault); });
  // The library forms the Hessian where it last evaluated the functions.
  model.hessian = [asl, objective = model.objective, bodies = model.bodies](
                      const double* x, double weight, const double* y, double* out) {
    const int rows = asl->i.n_con_;
    std::vector<double> values(rows + 1);
    if (!objective(x, values.data()) || !bodies(x, values.data())) return false;
    asl->p.Sphes(asl.get(), nullptr, out, -1, &weight, rows > 0 ? const_cast<double*>(y) : nullptr);
    return true;
  };
  return model;
}

}  // namespace sesqm::bench
