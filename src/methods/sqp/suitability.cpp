#include "methods/sqp/suitability.h"

#include <algorithm>

#include "certify/convexity.h"
#include "evaluate/model_size.h"
#include "kinds/shapes.h"
#include "kinds/terms/term_kind.h"
#include "linalg/cholesky.h"
#include "support/option_table.h"

namespace sesqm {
namespace {

struct SuitabilityConstants {
  /// A model takes about a dozen evaluations and prox steps, and saves about five sweeps.
  double least_ratio = 5;
  /// From a warm start the first models are already good, while BFGS must learn anew.
  double least_warm_ratio = 1;
  /// Of a model that was asked for, and of one that nothing else could much undercut.
  double affordable_bytes = 1e9;
  double negligible_bytes = 1e7;
  /// Smaller problems are most often cheap, and gain more from many starts.
  Index fewest_variables = 20;
  /// A row that depends on this share of the variables has far more work than a model of it.
  double least_density = 0.25;
  /// The bytes that could be streamed while one entry of a Jacobian is listed.
  double listing_work = 200;
  /// Of the data, for a look at the Lagrangian's curvature.
  double most_readings = 10;
};
constexpr SuitabilityConstants kSuitability;

bool pays_on_data(const Workspace& workspace, double model_bytes) {
  const Overview& overview = workspace.evaluator.overview();
  const double step = quasi_newton_work(overview.variables);
  const double ratio = workspace.warm ? kSuitability.least_warm_ratio : kSuitability.least_ratio;
  return overview.long_rows && ratio * (model_bytes + step) <= overview.bytes;
}

}  // namespace

bool may_linearise(Workspace& workspace) {
  const Options& options = workspace.options;
  const Overview& overview = workspace.evaluator.overview();
  const bool forced = inner_step_of(options) == "sqp";
  const bool has_large_functions =
      workspace.has_oracles && overview.variables >= kSuitability.fewest_variables;
  const bool may_suit = options.inner_step == "auto" && options.starts <= 1 &&
                        (overview.long_rows || has_large_functions);
  if (!(forced || may_suit) || overview.has_operators) return false;
  const ModelSize& size = workspace.evaluator.request<&ModelSize::size_up>();
  const bool affordable =
      size.model_bytes <= std::max(overview.bytes, kSuitability.affordable_bytes);
  if (forced || !affordable) return affordable;
  const bool pays =
      size.listing_rows > 0 ? has_large_functions : pays_on_data(workspace, size.model_bytes);
  return pays && !size.has_other_users_rows &&
         (workspace.convex || may_be_convex(without_concave_part(workspace.problem)));
}

bool rows_look_costly(Workspace& workspace) {
  if (!workspace.has_oracles) return true;
  const ModelSize& size = workspace.evaluator.request<&ModelSize::count_entries>();
  const double whole = size.listing_rows * static_cast<double>(workspace.problem.variables);
  const double listing = kSuitability.listing_work * size.listed_entries;
  return pays_on_data(workspace, size.model_bytes) ||
         (size.listed_entries >= kSuitability.least_density * whole &&
          size.model_bytes <= listing + kSuitability.negligible_bytes);
}

bool lagrangian_bends_down(Workspace& workspace) {
  const Overview& overview = workspace.evaluator.overview();
  if (workspace.has_oracles || overview.variables > Cholesky::kMostDense ||
      Cholesky::dense_work(overview.variables) > kSuitability.most_readings * overview.bytes)
    return false;
  const Problem& problem = workspace.problem;
  if (has_concave_part(problem) && is_known_convex(without_concave_part(problem))) return false;
  Hessian hessian;
  workspace.evaluator.assemble_hessian(0, true, hessian);
  return !is_convex_form(std::move(hessian.dense));
}

}  // namespace sesqm
