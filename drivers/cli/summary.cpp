#include "cli/summary.h"

#include <fmt/format.h>

#include <algorithm>

#include "bound/gap.h"
#include "certify/certificate.h"
#include "cli/console.h"
#include "cli/description.h"
#include "sesqm/solve.h"

namespace sesqm::cli {
namespace {

std::string summary_line(std::string_view label, std::string_view value) {
  return fmt::format("  {:<17}{}\n", label, value);
}

std::string_view verdict_of(const Result& result) {
  if (result.status != Status::solved && result.certificate.holds(result.tolerance)) {
    return "stopped early, at a point whose certificate holds";
  }
  switch (result.status) {
    case Status::solved:
      if (!result.convex && bound::is_global_optimum(result))
        return "a KKT point, and the bound proves it a global optimum";
      if (!result.convex)
        return "a KKT point; the problem is not known to be convex, so the claim is local";
      return has_dual_bound(result.certificate)
                 ? "the problem is convex, and a dual bound proves this a global optimum"
                 : "a KKT point of a convex problem; its distance from the optimum is an estimate";
    case Status::iteration_limit:
      return "stopped at the iteration limit, without a certificate";
    case Status::time_limit:
      return "stopped at the time limit, without a certificate";
    case Status::interrupted:
      return "stopped by a signal, without a certificate";
    case Status::stalled:
      return is_optimal_in_value(result.certificate, result.tolerance)
                 ? "at the optimum, but rounding keeps the certificate from holding"
                 : "no more progress, and no certificate";
    case Status::infeasible:
      return result.convex ? "no point meets the constraints"
                           : "no point near this one meets the constraints (a local finding)";
    case Status::unbounded:
      return result.convex ? "the objective improves without end"
                           : "the objective improves without end, as far as it was followed";
    case Status::numerical_error:
      break;
  }
  return "the arithmetic broke down, and there is no certificate";
}

std::string evidence_line(const Certificate& certificate) {
  if (certificate.evidence.empty()) return "";
  const bool is_proof = has_dual_bound(certificate);
  return summary_line("evidence",
                      fmt::format("{}: {} {:.1e} left to gain", printable(certificate.evidence),
                                  is_proof ? "at most" : "about", certificate.absolute_gap));
}

std::string certificate_lines(const Certificate& certificate, double tolerance) {
  const auto residual = [&](std::string_view name, double value) {
    return summary_line(name, fmt::format("{:.2e}  {} {:g}", value,
                                          value <= tolerance ? "within" : "ABOVE", tolerance));
  };
  return summary_line("objective", fmt::format("{:.12g}", certificate.objective)) +
         summary_line("violation", fmt::format("{:.2e}", certificate.violation)) +
         residual("feasibility", certificate.feasibility) +
         residual("stationarity", certificate.stationarity) +
         residual("complementarity", certificate.complementarity) +
         residual("multiplier sign", certificate.multiplier_sign) +
         residual("row error", certificate.row_error) +
         residual("slope error", certificate.slope_error) + residual("gap", certificate.gap) +
         (certificate.row_error <= tolerance ? evidence_line(certificate) : "");
}

std::string bound_lines(const Certificate& certificate, double value, double tolerance) {
  if (!std::isfinite(value)) return summary_line("bound", "none");
  std::string line =
      summary_line("bound", fmt::format("{:.12g}  no feasible point is better", value));
  if (!bound::is_feasible(certificate, tolerance)) return line;
  return line +
         summary_line("gap to the bound",
                      fmt::format("{:.2e}  or {:.3g}%", std::abs(certificate.objective - value),
                                  100 * bound::relative_gap(certificate.objective, value)));
}

std::string place_of(const Result& result, const Violation& violation) {
  std::string place = violation.block;
  if (violation.row >= 0) place += fmt::format("[{}]", violation.row);
  const std::string name = row_name(result, violation);
  return printable(name.empty() ? place : fmt::format("{} ({})", place, name));
}

std::string violation_lines(const Result& result) {
  constexpr size_t kMostLines = 20;
  const bool is_proof = result.certificate.proves_infeasible;
  const std::string_view label = is_proof ? "in conflict" : "most violated";
  std::string text;
  for (const Violation& violation :
       std::span(result.worst).first(std::min(result.worst.size(), kMostLines))) {
    text += summary_line(
        text.empty() ? label : "",
        is_proof ? fmt::format("{} times {:.3g}", place_of(result, violation), violation.amount)
                 : fmt::format("{} by {:.2e}", place_of(result, violation), violation.amount));
  }
  if (result.worst.size() <= kMostLines) return text;
  return text + summary_line(
                    "", fmt::format("and {} more in the result", result.worst.size() - kMostLines));
}

std::string effort_line(const Result& result) {
  std::string effort =
      counted(result.iterations, "iteration") + ", " + counted(result.evaluations, "evaluation");
  if (result.hessian_products > 0) {
    effort += ", " + counted(result.hessian_products, "Hessian product");
  }
  if (result.starts > 1) effort += ", " + counted(result.starts, "start");
  std::string choices;
  for (const std::string& choice : result.choices)
    choices += summary_line(choices.empty() ? "method" : "", printable(choice));
  return choices + (result.steps.empty() ? "" : summary_line("steps", printable(result.steps))) +
         summary_line("work", effort);
}

std::string time_lines(const Result& result) {
  if (result.times.empty()) return summary_line("time", seconds_in_words(result.solve_seconds));
  const RankTimes& first = result.times.front();
  double load = 0;
  for (const RankTimes& rank : result.times) load = std::max(load, rank.load);
  std::string parts = fmt::format("sweeps {}, steps {}", seconds_in_words(first.sweep),
                                  seconds_in_words(first.step));
  if (result.times.size() > 1) {
    parts = fmt::format("on rank 0: {}, messages {}, waiting {}", parts,
                        seconds_in_words(first.communication), seconds_in_words(first.waiting));
  }
  return summary_line("time", fmt::format("{} to load, {} to solve", seconds_in_words(load),
                                          seconds_in_words(result.solve_seconds))) +
         summary_line("", parts);
}

}  // namespace

std::string row_name(const Result& result, const Violation& violation) {
  const auto block = std::ranges::find(result.multipliers, violation.block, &Multipliers::block);
  const std::vector<std::string>& names =
      block != result.multipliers.end() ? block->row_names : result.variable_names;
  return violation.row >= 0 && violation.row < std::ssize(names) ? names[violation.row] : "";
}

std::string heading_text(const Problem& problem, const Options& options, int ranks) {
  return fmt::format("sesqm {}: {} method on {}\n{}: {}\n", version(), options.method,
                     counted(ranks, "rank"), printable(problem.source), sizes_text(problem));
}

std::string summary_text(const Result& result) {
  std::string text = fmt::format("\n{}: {}\n", to_string(result.status), verdict_of(result));
  if (!result.message.empty()) text += printable(result.message) + '\n';
  return text + '\n' + certificate_lines(result.certificate, result.tolerance) +
         (result.bound ? bound_lines(result.certificate, *result.bound, result.tolerance) : "") +
         violation_lines(result) + effort_line(result) + time_lines(result) + '\n';
}

std::string proved_status(const Certificate& certificate, double tolerance) {
  if (certificate.proves_infeasible) return "infeasible";
  return certificate.proves_unbounded && certificate.feasibility <= tolerance ? "unbounded" : "";
}

std::string check_text(const Certificate& certificate, double tolerance,
                       const std::optional<CheckedBound>& checked) {
  std::string_view verdict = "not certified: a residual is above the tolerance";
  if (checked && !checked->holds) {
    verdict = "not certified: the proof does not give the bound that the file states";
  } else if (certificate.holds(tolerance) && checked && !has_dual_bound(certificate) &&
             bound::is_global_optimum(certificate, checked->proved, tolerance)) {
    verdict = "certified: a KKT point, and the bound proves it a global optimum";
  } else if (certificate.holds(tolerance)) {
    verdict =
        has_dual_bound(certificate)
            ? "certified: the problem is convex, and a dual bound proves this a global optimum"
            : "certified: a KKT point; the optimum if the problem is convex, else a local claim";
  } else if (proved_status(certificate, tolerance) == "infeasible") {
    verdict = "infeasible: the proof holds; no point meets the constraints";
  } else if (proved_status(certificate, tolerance) == "unbounded") {
    verdict = "unbounded: the proof holds; x is feasible, and the ray improves on it without end";
  }
  return fmt::format("{}\n\n{}{}", verdict, certificate_lines(certificate, tolerance),
                     checked ? bound_lines(certificate, checked->proved, tolerance) : "");
}

}  // namespace sesqm::cli
