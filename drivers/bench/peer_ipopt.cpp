// Its settings are Ipopt's options, and negligible=RATIO for SmoothForm::prepare_hessian.
#include <IpIpoptApplication.hpp>
#include <IpTNLP.hpp>
#include <sstream>

#include "bench/peer.h"
#include "sesqm/error.h"

namespace sesqm::bench {
namespace {

class FormForIpopt : public Ipopt::TNLP {
 public:
  FormForIpopt(SmoothForm& form, const Referee& referee) : form_(form), referee_(referee) {}

  bool get_nlp_info(int& n, int& m, int& jacobian, int& hessian, IndexStyleEnum& style) override {
    n = form_.size();
    m = form_.row_count();
    jacobian = m * form_.row_width();
    hessian = form_.hessian_pattern().size();
    style = C_STYLE;
    return true;
  }

  bool get_bounds_info(int, double* z_lower, double* z_upper, int m, double* lower,
                       double* upper) override {
    std::fill_n(lower, m, -kInfinity);
    std::fill_n(upper, m, 0.0);
    return give(form_.lower_bounds(), z_lower) && give(form_.upper_bounds(), z_upper);
  }

  bool get_starting_point(int, bool, double* z, bool, double*, double*, int, bool,
                          double*) override {
    return give(form_.start(), z);
  }

  bool eval_f(int, const double* z, bool, double& value) override {
    value = at(z).objective();
    return true;
  }
  bool eval_grad_f(int, const double* z, bool, double* out) override {
    return give(at(z).gradient(), out);
  }
  bool eval_g(int, const double* z, bool, int, double* out) override {
    return give(at(z).rows(), out);
  }

  bool eval_jac_g(int, const double* z, bool, int, int entries, int* rows, int* columns,
                  double* out) override {
    if (out != nullptr) at(z).jacobian(out, form_.row_width());
    for (int k = 0; out == nullptr && k < entries; ++k) {
      rows[k] = k / form_.row_width();
      columns[k] = k % form_.row_width();
    }
    return true;
  }

  bool eval_h(int, const double* z, bool, double weight, int, const double* y, bool, int, int* rows,
              int* columns, double* out) override {
    if (out != nullptr) {
      at(z).hessian(weight, y, out);
    } else {
      for (const auto& entry : form_.hessian_pattern()) std::tie(*rows++, *columns++) = entry;
    }
    return true;
  }

  bool intermediate_callback(Ipopt::AlgorithmMode, int, double, double, double, double, double,
                             double, double, double, int, const Ipopt::IpoptData*,
                             Ipopt::IpoptCalculatedQuantities*) override {
    return !referee_.is_over();
  }

  void finalize_solution(Ipopt::SolverReturn, int, const double*, const double*, const double*, int,
                         const double*, const double*, double, const Ipopt::IpoptData*,
                         Ipopt::IpoptCalculatedQuantities*) override {}

 private:
  SmoothForm& at(const double* z) {
    form_.move_to(z);
    return form_;
  }
  static bool give(const Vector& values, double* out) {
    std::copy(values.begin(), values.end(), out);
    return true;
  }

  SmoothForm& form_;
  const Referee& referee_;
};

}  // namespace

void run_peer(SmoothForm& form, Referee& referee, PeerSettings settings) {
  const double negligible = std::stod(take(settings, "negligible", "0"));
  // Only the referee ends the run.
  settings.insert({{"tol", "1e-12"},
                   {"acceptable_iter", "0"},
                   {"bound_relax_factor", "0"},
                   {"max_iter", "1000000"},
                   {"hessian_approximation", "exact"},
                   {"print_level", "0"},
                   {"sb", "yes"}});
  if (settings["hessian_approximation"] == "exact") form.prepare_hessian(negligible);
  std::stringstream options;
  for (const auto& [name, value] : settings) options << name << ' ' << value << '\n';
  const Ipopt::SmartPtr<Ipopt::IpoptApplication> ipopt = new Ipopt::IpoptApplication();
  if (ipopt->Initialize(options) != Ipopt::Solve_Succeeded) {
    throw InputError("Ipopt refuses these options");
  }
  const Ipopt::SmartPtr<Ipopt::TNLP> problem = new FormForIpopt(form, referee);
  referee.clock.lap();
  if (ipopt->OptimizeTNLP(problem) <= Ipopt::Not_Enough_Degrees_Of_Freedom) {
    throw Error("Ipopt could not run");
  }
}

}  // namespace sesqm::bench
