// The histories of all runs, overlaid.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <tuple>
#include <utility>

#include "report/sections.h"
#include "support/numbers.h"

namespace sesqm::report {
namespace {

std::string_view instance_name(const Result& result) {
  return std::string_view(result.source).substr(result.source.find_last_of('/') + 1);
}

bool same_problem(const Result& a, const Result& b) {
  return instance_name(a) == instance_name(b) && a.x.size() == b.x.size() &&
         a.maximize == b.maximize;
}

/// The best final objective on this run's problem. An infeasible run can undercut the optimum, so
/// it counts only if no run is feasible, and then the least infeasible one does.
double reference_objective(const Result& result, const std::vector<Run>& runs) {
  const auto rank = [](const Result& r) {
    const Certificate& c = r.certificate;
    const bool feasible = r.status == Status::solved || c.violation <= r.tolerance;
    return std::pair(feasible ? 0 : c.violation, r.maximize ? -c.objective : c.objective);
  };
  const Result* best = nullptr;
  for (const Run& run : runs) {
    const Result& other = *run.result;
    if (!same_problem(result, other) || !std::isfinite(other.certificate.objective)) continue;
    if (best == nullptr || rank(other) < rank(*best)) best = &other;
  }
  return best == nullptr ? 0 : best->certificate.objective;
}

/// The start that gave the result: the one that came closest to its objective.
Index winning_start(const Result& result) {
  Index start = 0;
  double closest = kInfinity;
  for (const Iteration& line : result.history) {
    const double distance = std::abs(line.objective - result.certificate.objective);
    if (distance < closest) std::tie(closest, start) = std::pair(distance, line.start);
  }
  return start;
}

struct Quantity {
  std::string_view id;
  std::string_view title;
  std::function<double(const Iteration& line, double reference)> value;
};

Curve history_curve(const Run& run, double reference, const Quantity& quantity, bool by_time) {
  const std::vector<Iteration>& history = run.result->history;
  Curve curve{.label = run.label, .pen = run.pen};
  // Another program's result may lack a column, which then reads as zeros.
  const auto timed = [](const Iteration& line) { return line.seconds > 0; };
  const auto zero = [&](const Iteration& line) { return quantity.value(line, reference) == 0; };
  if (by_time && std::ranges::none_of(history, timed)) return curve;
  if (run.result->method.empty() && std::ranges::all_of(history, zero)) return curve;
  std::map<Index, std::vector<Sample>> by_start;
  for (const Iteration& line : history) {
    const Sample sample{by_time ? line.seconds : static_cast<double>(line.iteration),
                        quantity.value(line, reference)};
    if (std::isfinite(sample.x) && std::isfinite(sample.y) && sample.x >= 0 && sample.y >= 0) {
      by_start[line.start].push_back(sample);
    }
  }
  if (auto first = by_start.extract(winning_start(*run.result))) {
    curve.traces.push_back(std::move(first.mapped()));
  }
  for (auto& [start, trace] : by_start) curve.traces.push_back(std::move(trace));
  return curve;
}

std::string history_chart(const std::vector<Run>& runs, const Quantity& quantity, bool by_time) {
  Chart chart{.id = fmt::format("{}-{}", quantity.id, by_time ? "time" : "iteration"),
              .title = quantity.title,
              .x_label = by_time ? "seconds" : "iteration",
              .whole_x = !by_time};
  for (const Run& run : runs) {
    Curve curve = history_curve(run, reference_objective(*run.result, runs), quantity, by_time);
    if (!curve.traces.empty()) chart.curves.push_back(std::move(curve));
  }
  return render_chart(chart);
}

}  // namespace

std::string convergence_section(const std::vector<Run>& runs) {
  const std::vector<Quantity> quantities = {
      {"gap", "Objective gap",
       [](const Iteration& line, double reference) {
         return std::abs(line.objective - reference) / std::max(1.0, std::abs(reference));
       }},
      {"violation", "Violation", [](const Iteration& line, double) { return line.violation; }},
      {"residual", "Largest residual of the certificate",
       [](const Iteration& line, double) { return line.residual; }},
  };
  std::string charts;
  for (const Quantity& quantity : quantities) {
    charts += history_chart(runs, quantity, false) + history_chart(runs, quantity, true);
  }
  if (charts.empty()) return "<h2>Convergence</h2><p>There is no history to plot.</p>\n";
  std::string legend;
  if (runs.size() > 1) {
    for (const Run& run : runs) legend += fmt::format("<li>{}{}</li>", run.pen.swatch(), run.label);
    legend = fmt::format(R"(<ul class="legend">{}</ul>)", legend);
  }
  return fmt::format(
      "<h2>Convergence</h2>{}<div class=\"pair\">\n{}</div><p class=\"note\">The gap is "
      "|objective − reference| / max(1, |reference|). The reference is {}, not a proven optimum. "
      "A dot ends each start, and those that did not give the result are faint.</p>\n",
      legend, charts,
      runs.size() > 1 ? "the best final objective on the same instance, feasible runs first"
                      : "the run’s own final objective");
}

}  // namespace sesqm::report
