// A path: how the point changes with the regulariser's weight.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "report/html.h"
#include "report/sections.h"

namespace sesqm::report {
namespace {

constexpr Index kMostCoefficients = 21;  // as many as there are pens
constexpr size_t kMostUnsolvedListed = 8;

using PathPoints = std::vector<const Result*>;

/// By rising weight.
PathPoints drawable_points(const Result& result) {
  PathPoints points;
  for (const Result& point : result.path) {
    if (point.weight >= 0 && std::isfinite(point.weight) && point.x.size() == result.x.size() &&
        point.x.allFinite() && std::isfinite(point.certificate.objective))
      points.push_back(&point);
  }
  std::ranges::stable_sort(points, {}, &Result::weight);
  return points;
}

Curve curve_along(const PathPoints& points, std::string label, Pen pen,
                  const std::function<double(const Result&)>& value) {
  Curve curve{std::move(label), pen, {{}}};
  for (const Result* point : points) curve.traces[0].push_back({point->weight, value(*point)});
  return curve;
}

std::string chart_along(const char* id, std::string_view title, std::vector<Curve> curves) {
  return render_chart({.id = id,
                       .title = title,
                       .x_label = "weight",
                       .log_x = true,
                       .linear_y = true,
                       .curves = std::move(curves)});
}

/// Of the variables that grow largest.
std::vector<Curve> coefficient_curves(const Result& result, const PathPoints& points) {
  Vector largest = Vector::Zero(result.x.size());
  for (const Result* point : points) largest = largest.cwiseMax(point->x.cwiseAbs());
  std::vector<Index> order(largest.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Index j) { return largest[j]; });
  order.resize(std::min((largest.array() > 0).count(), kMostCoefficients));
  std::vector<Curve> curves;
  for (const Index j : order) {
    const bool is_named = j < std::ssize(result.variable_names);
    curves.push_back(
        curve_along(points, is_named ? escape(result.variable_names[j]) : fmt::format("x[{}]", j),
                    Pen::numbered(curves.size()), [j](const Result& point) { return point.x[j]; }));
  }
  return curves;
}

std::string unsolved_points(const Result& result) {
  Table table({">Weight", "Status", ">Objective", ">Violation"});
  size_t unsolved = 0;
  for (const Result& point : result.path) {
    if (point.status == Status::solved || ++unsolved > kMostUnsolvedListed) continue;
    table.add({number(point.weight, 6), status_badge(point.status),
               number(point.certificate.objective, 10), number(point.certificate.violation)});
  }
  return fmt::format(R"(<p class="verdict">{} of {} ended with a certificate.</p>{})",
                     result.path.size() - unsolved, counted(std::ssize(result.path), "weight"),
                     unsolved > 0 ? table.html() : "");
}

}  // namespace

std::string path_section(const Result& result) {
  if (result.path.empty()) return "";
  std::string html = "<h3>Path</h3>" + unsolved_points(result);
  if (const PathPoints points = drawable_points(result); !points.empty()) {
    const std::vector<Curve> coefficients = coefficient_curves(result, points);
    std::string legend;
    for (const Curve& curve : coefficients)
      legend += fmt::format("<li>{}{}</li>", curve.pen.swatch(), curve.label);
    const auto nonzero = [](const Result& point) { return (point.x.array() != 0).count(); };
    const auto objective = [](const Result& point) { return point.certificate.objective; };
    html +=
        fmt::format(R"(<div class="pair">{}<ul class="legend">{}</ul>{}{}</div>)",
                    chart_along("path-x", "Largest entries of x", coefficients), legend,
                    chart_along("path-nonzero", "Nonzero variables",
                                {curve_along(points, "nonzero", Pen::numbered(0), nonzero)}),
                    chart_along("path-objective", "Objective",
                                {curve_along(points, "objective", Pen::numbered(0), objective)}));
  }
  return html + fmt::format(R"(<p class="note">What follows is the last point, at weight {}.</p>)",
                            number(result.weight, 6));
}

}  // namespace sesqm::report
