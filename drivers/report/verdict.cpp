// What a run found, and the evidence.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "bound/gap.h"
#include "certify/certificate.h"
#include "report/html.h"
#include "report/sections.h"

namespace sesqm::report {
namespace {

std::string_view verdict_words(const Result& result) {
  switch (result.status) {
    case Status::solved:
      if (!result.convex && bound::is_global_optimum(result)) {
        return "This point meets the optimality (KKT) conditions, and a bound proves it a global "
               "optimum, to within the tolerance.";
      }
      if (!result.convex) {
        return "This point meets the optimality (KKT) conditions. The problem is not known to be "
               "convex, so a better point may lie elsewhere.";
      }
      return has_dual_bound(result.certificate)
                 ? "The problem is convex, and a dual bound proves this point its optimum, to "
                   "within the tolerance."
                 : "The problem is convex and this point meets the optimality (KKT) conditions. "
                   "Its distance from the optimum is an estimate.";
    case Status::iteration_limit:
      return "The run used up its iterations before it could certify a point.";
    case Status::time_limit:
      return "The run used up its time before it could certify a point.";
    case Status::interrupted:
      return "The run was stopped before it could certify a point.";
    case Status::stalled:
      return "The method stopped making progress before it could certify a point.";
    case Status::infeasible:
      return result.convex ? "No point meets all the constraints."
                           : "The run found no point that meets all the constraints. The problem "
                             "is not known to be convex, so one may lie elsewhere.";
    case Status::unbounded:
      return "The objective improves without end, so there is no optimum to report.";
    case Status::numerical_error:
      break;
  }
  return "The run met numbers that are not finite and could not go on. Do not rely on its point.";
}

std::string fact(std::string_view name, const std::string& value) {
  return value.empty() ? "" : fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", name, value);
}

std::string bound_facts(const Result& result, double value) {
  if (!std::isfinite(value)) return fact("Global bound", "none");
  const double gap = bound::relative_gap(result.certificate.objective, value);
  return fact("Global bound", number(value, 10)) +
         fact("Gap to the bound", bound::is_feasible(result.certificate, result.tolerance)
                                      ? number(100 * gap) + "%"
                                      : "");
}

/// A log scale from 1e-8 to 1e8 tolerances, with the tolerance marked in the middle.
std::string residual_gauge(double residual, double tolerance) {
  const double share = 0.5 + std::log10(residual / tolerance) / 16;
  return fmt::format(R"(<div class="gauge">{}</div>)",
                     share_bar(share, residual <= tolerance ? "#1a7f37" : "#cf222e"));
}

}  // namespace

std::string status_badge(Status status) {
  std::string words(to_string(status));
  std::ranges::replace(words, '_', ' ');
  const bool failed = status == Status::infeasible || status == Status::unbounded ||
                      status == Status::numerical_error;
  const std::string_view tone = status == Status::solved ? "good" : failed ? "bad" : "open";
  return fmt::format(R"(<span class="badge {}">{}</span>)", tone, words);
}

std::string method_label(const Result& result) {
  if (result.method != "paper" || result.schedule.empty()) return escape(result.method);
  return fmt::format("paper ({})", escape(result.schedule));
}

std::string verdict_section(const Result& result) {
  std::string html = fmt::format(R"(<p class="verdict">{} {}</p>)", status_badge(result.status),
                                 verdict_words(result));
  if (!result.message.empty()) {
    html += fmt::format(R"(<p class="note">The solver’s message: {}</p>)", escape(result.message));
  }
  for (const std::string& warning : result.warnings) {
    html += fmt::format(R"(<p class="note"><b class="bad">Warning:</b> {}</p>)", escape(warning));
  }
  html += R"(<dl class="facts">)";
  html += fact(result.maximize ? "Objective (maximised)" : "Objective",
               number(result.certificate.objective, 10));
  html += fact("Violation", number(result.certificate.violation));
  if (result.certificate.row_error <= result.tolerance && !result.certificate.evidence.empty()) {
    html += fact("Left to gain", fmt::format("{} ({})", number(result.certificate.absolute_gap),
                                             escape(result.certificate.evidence)));
  }
  if (result.bound) html += bound_facts(result, *result.bound);
  html += fact("Iterations", grouped(result.iterations));
  html += fact("Evaluations", grouped(result.evaluations));
  html += fact("Time", duration(result.solve_seconds));
  html += fact("Method", method_label(result));
  html += fact("Steps", escape(result.steps));
  html += fact("Starts", result.starts > 1 ? grouped(result.starts) : "");
  html += fact("Instance", escape(result.source));
  return html + "</dl>\n";
}

std::string certificate_section(const Result& result) {
  if (!(result.tolerance > 0)) {
    return "<h3>Certificate</h3><p>This file does not record one. <code>sesqm check</code> "
           "recomputes it from the instance.</p>\n";
  }
  Table table({"Residual", "It asks", ">Value", "Against the tolerance", ""});
  const auto add = [&](const std::string& name, const std::string& question, double value) {
    table.add({name, question, number(value), residual_gauge(value, result.tolerance),
               value <= result.tolerance ? R"(<b class="good">met</b>)"
                                         : R"(<b class="bad">not met</b>)"});
  };
  const Certificate& c = result.certificate;
  add("Feasibility", "Does x meet the constraints?", c.feasibility);
  add("Stationarity", "Would a further step leave x in place?", c.stationarity);
  add("Complementarity", "Are slack constraints free of multipliers?", c.complementarity);
  add("Multiplier sign", "Do the multipliers push the right way?", c.multiplier_sign);
  // Files of the first release have none of these.
  if (c.row_error != 0 || c.slope_error != 0 || c.gap != 0) {
    add("Row error", "Does each row hold, against its own terms?", c.row_error);
    add("Slope error", "Is each slope balanced, against its own terms?", c.slope_error);
    add("Gap", "Is little left to gain, against the objective?", c.gap);
  }
  return fmt::format(
      "<h3>Certificate</h3>{}<p class=\"note\">The line marks the tolerance, {}, on a log "
      "scale.</p>\n",
      table.html(), number(result.tolerance));
}

}  // namespace sesqm::report
