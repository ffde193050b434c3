#include "report/chart.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "report/html.h"

namespace sesqm::report {
namespace {

constexpr double kChartWidth = 480, kChartHeight = 290;
constexpr double kPlotLeft = 58, kPlotRight = 460, kPlotTop = 32, kPlotBottom = 248;
/// On a log axis, zeros and rounding noise get a line of their own, this far from the rest.
constexpr double kZeroGap = 20;

struct Extent {
  double least_positive = std::numeric_limits<double>::infinity();
  double least = 0;
  double most = 0;
  bool has_zero = false;

  void include(double value) {
    if (value > 0) least_positive = std::min(least_positive, value);
    least = std::min(least, value);
    most = std::max(most, value);
    has_zero = has_zero || value == 0;
  }
};

struct Tick {
  double position = 0;
  std::string label{};
};

/// Maps the values from `low` to `high`, or their logarithms, onto the pixels `from` to `to`.
struct Axis {
  bool logarithmic = false;
  double low = 0, high = 1, from = 0, to = 1, zero = 0;
  std::vector<Tick> ticks{};

  double along(double t) const { return from + (to - from) * ((t - low) / (high - low)); }
  double place(double value) const {
    const double t = logarithmic ? std::log10(value) : value;
    return t < low ? zero : along(std::min(t, high));
  }
};

/// It always shows zero.
Axis linear_axis(const Extent& extent, bool whole, double from, double to) {
  constexpr double kWidest = std::numeric_limits<double>::max() / 4;
  Axis axis{.low = std::max(extent.least, -kWidest),
            .high = std::min(extent.most, kWidest),
            .from = from,
            .to = to,
            .zero = from};
  if (axis.high - axis.low <= 1e-300) axis.high = 1;
  const double sixth = (axis.high - axis.low) / 6;
  const double unit = std::pow(10, std::floor(std::log10(sixth)));
  const double units = sixth / unit;
  double step = unit * (units > 5 ? 10 : units > 2 ? 5 : 2);
  if (whole) step = std::max(step, 1.0);
  for (int i = static_cast<int>(axis.low / step); i * step <= axis.high; ++i) {
    axis.ticks.push_back({axis.along(i * step), number(i * step, 6)});
  }
  return axis;
}

Axis log_axis(const Extent& extent, double from, double to) {
  Axis axis{.logarithmic = true, .from = from, .to = to, .zero = from};
  if (extent.most == 0) {
    axis.ticks.push_back({from, "0"});
    return axis;
  }
  axis.high = std::ceil(std::log10(extent.most));
  const double noise = std::min(axis.high, 0.0) - 12;
  const double least = std::floor(std::log10(extent.least_positive));
  axis.low = std::clamp(least, noise, axis.high - 1);
  if (extent.has_zero || least < noise) {
    axis.ticks.push_back({from, least < noise ? fmt::format("&lt;1e{}", noise) : "0"});
    axis.from += std::copysign(kZeroGap, to - from);
  }
  const int step = static_cast<int>(std::ceil((axis.high - axis.low) / 7));
  for (int power = static_cast<int>(axis.low); power <= axis.high; ++power) {
    if (power % step != 0) continue;
    const bool plain = step == 1 && power >= -3 && power <= 4;
    axis.ticks.push_back({axis.along(power), plain || power == 0 ? number(std::pow(10, power), 6)
                                                                 : fmt::format("1e{}", power)});
  }
  return axis;
}

std::string draw_axes(const Chart& chart, const Axis& x, const Axis& y) {
  std::string grid;
  std::string labels;
  for (const Tick& tick : x.ticks) {
    grid += fmt::format("M{:.1f} {}V{}", tick.position, kPlotTop, kPlotBottom);
    labels += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>)",
                          tick.position, kPlotBottom + 17, tick.label);
  }
  for (const Tick& tick : y.ticks) {
    grid += fmt::format("M{} {:.1f}H{}", kPlotLeft, tick.position, kPlotRight);
    labels += fmt::format(R"(<text x="{}" y="{:.1f}" text-anchor="end">{}</text>)", kPlotLeft - 7,
                          tick.position + 4, tick.label);
  }
  return fmt::format(
      R"(<path d="{}" stroke="#e6e9ed"/><path d="M{} {}V{}H{}" fill="none" stroke="#9aa3ad"/>)"
      R"(<g fill="#59636e">{}<text x="{}" y="{}" text-anchor="middle">{}{}</text></g>)"
      R"(<text x="{}" y="18" font-size="13" font-weight="600" fill="#1f2328">{}</text>)",
      grid, kPlotLeft, kPlotTop, kPlotBottom, kPlotRight, labels, (kPlotLeft + kPlotRight) / 2,
      kChartHeight - 6, chart.x_label, x.logarithmic ? " (log scale)" : "", kPlotLeft, chart.title);
}

/// Of the samples in each column of pixels, keeps the lowest and the highest, so no spike is lost.
std::string draw_trace(const std::vector<Sample>& trace, const Axis& x, const Axis& y,
                       double column_width) {
  std::string points;
  const auto add = [&](const Sample& sample) {
    points += fmt::format("{:.1f},{:.1f} ", x.place(sample.x), y.place(sample.y));
  };
  add(trace.front());
  for (auto first = trace.begin() + 1; first != trace.end();) {
    const double edge = x.place(first->x) + column_width;
    const auto last =
        std::find_if(first, trace.end(), [&](const Sample& s) { return x.place(s.x) > edge; });
    const auto [low, high] = std::minmax_element(
        first, last, [](const Sample& a, const Sample& b) { return a.y < b.y; });
    add(*std::min(low, high));
    if (low != high) add(*std::max(low, high));
    first = last;
  }
  add(trace.back());
  return fmt::format(R"(<polyline points="{}"/>)", points);
}

std::string draw_curve(const Curve& curve, const Axis& x, const Axis& y, double column_width) {
  std::string shapes;
  for (const std::vector<Sample>& trace : curve.traces) {
    const bool first = shapes.empty();
    shapes +=
        fmt::format(R"(<g{}>{}<circle cx="{:.1f}" cy="{:.1f}" r="3" stroke="none" fill="{}"/></g>)",
                    first ? "" : R"( opacity="0.2" stroke-width="1")",
                    draw_trace(trace, x, y, first ? 1 : column_width), x.place(trace.back().x),
                    y.place(trace.back().y), curve.pen.colour);
  }
  return fmt::format("<g class=\"curve\" {}><title>{}</title>{}</g>\n", curve.pen.attributes(),
                     curve.label, shapes);
}

}  // namespace

Pen Pen::numbered(size_t index) {
  constexpr std::array<std::string_view, 7> kColours = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                        "#e69f00", "#56b4e9", "#24292f"};
  constexpr std::array<std::string_view, 3> kDashes = {"none", "6 3", "2 3"};
  return {kColours.at(index % kColours.size()),
          kDashes.at(index / kColours.size() % kDashes.size())};
}

std::string Pen::attributes() const {
  return fmt::format(
      R"(fill="none" stroke="{}" stroke-dasharray="{}" stroke-width="1.6" stroke-linejoin="round")",
      colour, dashes);
}

std::string Pen::swatch() const {
  return fmt::format(R"(<svg class="swatch" viewBox="0 0 12 4" aria-hidden="true">)"
                     R"(<path d="M0 2H12" {}/></svg>)",
                     attributes());
}

std::string render_chart(const Chart& chart) {
  Extent xs;
  Extent ys;
  Extent ends;
  double traces = 0;
  for (const Curve& curve : chart.curves) {
    double end = 0;
    for (const std::vector<Sample>& trace : curve.traces) {
      for (const Sample& sample : trace) {
        xs.include(sample.x);
        ys.include(sample.y);
      }
      end = std::max(end, trace.back().x);
      ++traces;
    }
    ends.include(end);
  }
  if (traces == 0) return "";
  // Beside a much longer run, a short one would be a vertical line on a linear axis.
  const Axis x = chart.log_x || ends.most > 20 * ends.least_positive
                     ? log_axis(xs, kPlotLeft, kPlotRight)
                     : linear_axis(xs, chart.whole_x, kPlotLeft, kPlotRight);
  const Axis y = chart.linear_y ? linear_axis(ys, false, kPlotBottom, kPlotTop)
                                : log_axis(ys, kPlotBottom, kPlotTop);
  std::string shapes = draw_axes(chart, x, y);
  const double column_width = std::max(1.0, traces / 8);
  for (const Curve& curve : chart.curves) shapes += draw_curve(curve, x, y, column_width);
  return fmt::format(
      R"(<svg id="{}" class="chart" viewBox="0 0 {} {}" font-size="11.5" role="img" )"
      "aria-label=\"{} against {}\">{}</svg>\n",
      chart.id, kChartWidth, kChartHeight, chart.title, chart.x_label, shapes);
}

}  // namespace sesqm::report
