// Its settings are algorithm=LD_CCSAQ|LD_SLSQP, and NLopt's own parameters.
#include <nlopt.h>

#include "bench/peer.h"
#include "sesqm/error.h"

namespace sesqm::bench {
namespace {

struct NloptRun {
  SmoothForm& form;
  const Referee& referee;
  nlopt_opt optimiser;
};

SmoothForm& form_at(const double* z, void* data) {
  const auto& run = *static_cast<NloptRun*>(data);
  run.form.move_to(z);
  if (run.referee.is_over()) nlopt_force_stop(run.optimiser);
  return run.form;
}

double objective_for_nlopt(unsigned size, const double* z, double* gradient, void* data) {
  const SmoothForm& form = form_at(z, data);
  if (gradient != nullptr) std::copy_n(form.gradient().data(), size, gradient);
  return form.objective();
}

void rows_for_nlopt(unsigned count, double* values, unsigned size, const double* z,
                    double* jacobian, void* data) {
  SmoothForm& form = form_at(z, data);
  std::copy_n(form.rows().data(), count, values);
  if (jacobian != nullptr) form.jacobian(jacobian, size);
}

}  // namespace

void run_peer(SmoothForm& form, Referee& referee, PeerSettings settings) {
  const std::string name = take(settings, "algorithm", "LD_CCSAQ");
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> owner(
      nlopt_create(nlopt_algorithm_from_string(name.c_str()), form.size()), nlopt_destroy);
  if (!owner) throw InputError("algorithm: NLopt has no " + name);
  NloptRun run{form, referee, owner.get()};
  nlopt_set_min_objective(run.optimiser, objective_for_nlopt, &run);
  nlopt_add_inequality_mconstraint(run.optimiser, form.row_count(), rows_for_nlopt, &run, nullptr);
  nlopt_set_lower_bounds(run.optimiser, form.lower_bounds().data());
  nlopt_set_upper_bounds(run.optimiser, form.upper_bounds().data());
  nlopt_set_maxtime(run.optimiser, referee.time_cap);
  for (const auto& [key, value] : settings) {
    nlopt_set_param(run.optimiser, key.c_str(), std::stod(value));
  }
  Vector z = form.start();
  double objective = 0;
  referee.clock.lap();
  const nlopt_result outcome = nlopt_optimize(run.optimiser, z.data(), &objective);
  if (outcome == NLOPT_INVALID_ARGS || outcome == NLOPT_OUT_OF_MEMORY) {
    throw Error(std::string("NLopt could not run: ") + nlopt_result_to_string(outcome));
  }
}

}  // namespace sesqm::bench
