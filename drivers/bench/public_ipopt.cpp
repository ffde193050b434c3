// public_ipopt FILE SECONDS: solves an MPS, QPLIB or .nl file with Ipopt, and prints the status and
// the objective as JSON. A file that the readers refuse gives exit code 2.
#include "public_ipopt.h"

#include <fmt/format.h>

#include <IpIpoptApplication.hpp>
#include <IpTNLP.hpp>
#include <algorithm>
#include <cmath>

#include "io/formats/formats.h"
#include "sesqm/error.h"

namespace sesqm::bench {
namespace {

class IpoptAdapter : public Ipopt::TNLP {
 public:
  explicit IpoptAdapter(SmoothModel model) : model_(std::move(model)) {}

  double objective() const { return objective_; }

  bool get_nlp_info(int& n, int& m, int& jacobian, int& hessian, IndexStyleEnum& style) override {
    n = model_.variables.lower.size();
    m = model_.rows.lower.size();
    jacobian = model_.jacobian_pattern.size();
    hessian = model_.hessian_pattern.size();
    style = C_STYLE;
    return true;
  }

  bool get_bounds_info(int, double* x_lower, double* x_upper, int, double* lower,
                       double* upper) override {
    std::ranges::copy(model_.variables.lower, x_lower);
    std::ranges::copy(model_.variables.upper, x_upper);
    std::ranges::copy(model_.rows.lower, lower);
    std::ranges::copy(model_.rows.upper, upper);
    return true;
  }

  bool get_starting_point(int n, bool, double* x, bool, double*, double*, int, bool,
                          double*) override {
    std::fill_n(x, n, 0.0);
    std::ranges::copy(model_.start, x);
    return true;
  }

  bool eval_f(int, const double* x, bool, double& value) override {
    return model_.objective(x, &value);
  }
  bool eval_grad_f(int, const double* x, bool, double* out) override {
    return model_.gradient(x, out);
  }
  bool eval_g(int, const double* x, bool, int, double* out) override {
    return model_.bodies(x, out);
  }
  bool eval_jac_g(int, const double* x, bool, int, int, int* rows, int* columns,
                  double* out) override {
    return out == nullptr ? unzip(model_.jacobian_pattern, rows, columns) : model_.jacobian(x, out);
  }
  bool eval_h(int, const double* x, bool, double weight, int, const double* y, bool, int, int* rows,
              int* columns, double* out) override {
    return out == nullptr ? unzip(model_.hessian_pattern, rows, columns)
                          : model_.hessian(x, weight, y, out);
  }

  void finalize_solution(Ipopt::SolverReturn, int, const double* x, const double*, const double*,
                         int, const double*, const double*, double, const Ipopt::IpoptData*,
                         Ipopt::IpoptCalculatedQuantities*) override {
    if (!model_.objective(x, &objective_)) objective_ = NAN;
  }

 private:
  static bool unzip(const SmoothModel::Pattern& pattern, int* rows, int* columns) {
    for (const auto& [row, column] : pattern) {
      *rows++ = row;
      *columns++ = column;
    }
    return true;
  }

  SmoothModel model_;
  double objective_ = NAN;
};

/// In sesqm's words, where it has one. Ipopt's lesser "acceptable" level counts as solved.
std::string_view ipopt_status_word(Ipopt::ApplicationReturnStatus status) {
  switch (status) {
    case Ipopt::Solve_Succeeded:
    case Ipopt::Solved_To_Acceptable_Level:
      return "solved";
    case Ipopt::Infeasible_Problem_Detected:
      return "infeasible";
    case Ipopt::Diverging_Iterates:
      return "unbounded";
    case Ipopt::Maximum_Iterations_Exceeded:
      return "iteration_limit";
    case Ipopt::Maximum_CpuTime_Exceeded:
      return "time_limit";
    case Ipopt::Search_Direction_Becomes_Too_Small:
    case Ipopt::Restoration_Failed:
      return "stalled";
    default:
      return "failed";
  }
}

void solve_with_ipopt(const std::string& path, double seconds) {
  const std::optional<Problem> problem = read_foreign(path, 0);
  if (!problem) throw InputError(path + ": is not an MPS, QPLIB or .nl file");
  SmoothModel model = problem->objective.function ? nl_model(path) : quadratic_model(*problem);

  const Ipopt::SmartPtr<Ipopt::IpoptApplication> ipopt = new Ipopt::IpoptApplication(false);
  const Ipopt::SmartPtr<Ipopt::OptionsList> options = ipopt->Options();
  options->SetNumericValue("tol", 1e-6);
  options->SetNumericValue("max_cpu_time", seconds);
  options->SetIntegerValue("max_iter", 100000);
  options->SetStringValue("mu_strategy", "adaptive");
  if (model.maximize) options->SetNumericValue("obj_scaling_factor", -1);
  for (const char* option : {"jac_c_constant", "jac_d_constant", "hessian_constant"}) {
    options->SetStringValue(option, model.linear_rows ? "yes" : "no");
  }
  if (ipopt->Initialize("") != Ipopt::Solve_Succeeded) throw Error("Ipopt does not start");

  auto* adapter = new IpoptAdapter(std::move(model));
  const Ipopt::SmartPtr<Ipopt::TNLP> owner = adapter;
  const std::string_view status = ipopt_status_word(ipopt->OptimizeTNLP(owner));
  const double objective = adapter->objective();
  fmt::print("{{\"status\": \"{}\", \"objective\": {}}}\n", status,
             std::isfinite(objective) ? fmt::format("{}", objective) : "null");
}

}  // namespace
}  // namespace sesqm::bench

int main(int argc, char** argv) {
  try {
    if (argc != 3) throw sesqm::InputError("usage: public_ipopt FILE SECONDS");
    sesqm::bench::solve_with_ipopt(argv[1], std::stod(argv[2]));
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "public_ipopt: %s\n", error.what());
    return dynamic_cast<const sesqm::InputError*>(&error) != nullptr ? 2 : 1;
  }
}
