#include "cli/json_output.h"

#include <nlohmann/json.hpp>

#include "bound/gap.h"
#include "sesqm/solve.h"

namespace sesqm::cli {
namespace {

using Json = nlohmann::ordered_json;

std::string json_text(const Json& json) {
  return json.dump(2, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace) + '\n';
}

Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

Json residuals_json(const Certificate& certificate) {
  return {{"feasibility", certificate.feasibility},
          {"stationarity", certificate.stationarity},
          {"complementarity", certificate.complementarity},
          {"multiplier_sign", certificate.multiplier_sign},
          {"row_error", certificate.row_error},
          {"slope_error", certificate.slope_error},
          {"gap", certificate.gap}};
}

/// Only a run that was asked for a bound has these keys.
Json with_bound(Json json, const Certificate& certificate, std::optional<double> value,
                double tolerance) {
  if (!value) return json;
  json["bound"] = *value;
  json["bound_gap"] = bound::is_feasible(certificate, tolerance)
                          ? bound::relative_gap(certificate.objective, *value)
                          : kInfinity;
  return json;
}

}  // namespace

std::string summary_json(const Result& result, const std::string& file) {
  Json worst = Json::array();
  for (const Violation& violation : result.worst) {
    worst.push_back({{"block", violation.block},
                     {"row", violation.row < 0 ? Json() : Json(violation.row)},
                     {"name", text_or_null(row_name(result, violation))},
                     {"amount", violation.amount}});
  }
  Json times = Json::array();
  for (const RankTimes& rank : result.times) {
    times.push_back({{"load", rank.load},
                     {"sweep", rank.sweep},
                     {"communication", rank.communication},
                     {"waiting", rank.waiting},
                     {"step", rank.step},
                     {"bytes_held", rank.bytes_held},
                     {"bytes_read", rank.bytes_read}});
  }
  return json_text(
      with_bound({{"status", to_string(result.status)},
                  {"message", result.message},
                  {"warnings", result.warnings},
                  {"objective", result.certificate.objective},
                  {"violation", result.certificate.violation},
                  {"certificate", residuals_json(result.certificate)},
                  {"evidence", text_or_null(result.certificate.evidence)},
                  {"absolute_gap", result.certificate.absolute_gap},
                  {"proof", text_or_null(proved_status(result.certificate, result.tolerance))},
                  {"tolerance", result.tolerance},
                  {"convex", result.convex},
                  {"worst", worst},
                  {"method", result.method},
                  {"steps", result.steps},
                  {"choices", result.choices},
                  {"iterations", result.iterations},
                  {"evaluations", result.evaluations},
                  {"hessian_products", result.hessian_products},
                  {"starts", result.starts},
                  {"solve_seconds", result.solve_seconds},
                  {"ranks", result.times.size()},
                  {"times", times},
                  {"instance", result.source},
                  {"result", text_or_null(file)},
                  {"version", version()}},
                 result.certificate, result.bound, result.tolerance));
}

std::string check_json(const Certificate& certificate, double tolerance,
                       const std::optional<CheckedBound>& checked) {
  return json_text(
      with_bound({{"certified", certificate.holds(tolerance) && (!checked || checked->holds)},
                  {"objective", certificate.objective},
                  {"violation", certificate.violation},
                  {"certificate", residuals_json(certificate)},
                  {"evidence", text_or_null(certificate.evidence)},
                  {"absolute_gap", certificate.absolute_gap},
                  {"proof", text_or_null(proved_status(certificate, tolerance))},
                  {"tolerance", tolerance}},
                 certificate, checked ? std::optional(checked->proved) : std::nullopt, tolerance));
}

std::string description_json(const Description& description) {
  Json blocks = Json::array();
  for (const BlockDescription& block : description.blocks) {
    blocks.push_back(
        {{"name", block.name}, {"kind", block.kind}, {"rows", block.rows}, {"terms", block.terms}});
  }
  return json_text({{"instance", description.source},
                    {"variables", description.variables},
                    {"groups", description.groups},
                    {"sense", description.maximize ? "maximize" : "minimize"},
                    {"objective", description.objective},
                    {"regularizer", description.regularizer},
                    {"concave", description.concave},
                    {"domain", description.domain},
                    {"rows", description.rows},
                    {"blocks", blocks},
                    {"ranks", description.ranks},
                    {"bytes", description.footprint.data},
                    {"bytes_per_rank", description.footprint.largest_rank}});
}

}  // namespace sesqm::cli
