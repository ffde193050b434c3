// Where each rank's time went.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "report/html.h"
#include "report/sections.h"

namespace sesqm::report {
namespace {

struct Phase {
  std::string_view name;
  std::string_view colour;
  double RankTimes::*seconds;
};

constexpr std::array<Phase, 5> kPhases = {{
    {"loading", "#56b4e9", &RankTimes::load},
    {"sweeping the data", "#0072b2", &RankTimes::sweep},
    {"the method’s step", "#009e73", &RankTimes::step},
    {"communication", "#e69f00", &RankTimes::communication},
    {"waiting", "#c4cad1", &RankTimes::waiting},
}};
constexpr size_t kMostRankLines = 32;

/// The mean over one or more consecutive ranks.
struct RankLine {
  std::string label{};
  std::array<double, kPhases.size()> seconds{};
  double bytes_held = 0;

  double total() const { return std::accumulate(seconds.begin(), seconds.end(), 0.0); }
};

RankLine mean_over_ranks(const std::vector<RankTimes>& times, size_t first, size_t end) {
  RankLine line{.label = end - first == 1 ? fmt::format("rank {}", first)
                                          : fmt::format("ranks {}–{}", first, end - 1)};
  const auto part = [&](double value) {
    return std::isfinite(value) && value > 0 ? value / static_cast<double>(end - first) : 0;
  };
  for (size_t rank = first; rank < end; ++rank) {
    for (size_t p = 0; p < kPhases.size(); ++p) {
      line.seconds[p] += part(times[rank].*kPhases[p].seconds);
    }
    line.bytes_held += part(times[rank].bytes_held);
  }
  return line;
}

/// Rank 0 keeps a line of its own, because it alone takes the step.
std::vector<RankLine> rank_lines(const std::vector<RankTimes>& times) {
  std::vector<RankLine> lines = {mean_over_ranks(times, 0, 1)};
  const size_t stride = (times.size() + kMostRankLines - 1) / kMostRankLines;
  for (size_t first = 1; first < times.size(); first += stride) {
    lines.push_back(mean_over_ranks(times, first, std::min(first + stride, times.size())));
  }
  return lines;
}

std::string stacked_bar(const RankLine& line, double longest) {
  std::string shapes;
  double done = 0;
  for (size_t p = 0; p < kPhases.size(); ++p) {
    const double percent = 100 * (line.seconds[p] / longest);
    if (percent == 0) continue;
    shapes +=
        fmt::format(R"(<rect x="{:.2f}%" width="{:.2f}%" height="100%" fill="{}">)"
                    "<title>{}: {}</title></rect>",
                    done, percent, kPhases[p].colour, kPhases[p].name, duration(line.seconds[p]));
    done += percent;
  }
  return fmt::format(R"(<svg class="stack" role="img" aria-label="Time of {}">{}</svg>)",
                     line.label, shapes);
}

std::string byte_size(double bytes) {
  if (bytes < 999e3) return number(bytes / 1e3) + " kB";
  return bytes < 999e6 ? number(bytes / 1e6) + " MB" : number(bytes / 1e9) + " GB";
}

}  // namespace

std::string times_section(const Result& result) {
  if (result.times.empty()) return "";
  const RankLine all = mean_over_ranks(result.times, 0, result.times.size());
  if (all.total() == 0) return "";
  std::string legend;
  for (size_t p = 0; p < kPhases.size(); ++p) {
    legend += fmt::format(R"(<li><i style="background:{}"></i>{} {:.0f}%</li>)", kPhases[p].colour,
                          kPhases[p].name, 100 * (all.seconds[p] / all.total()));
  }
  const std::vector<RankLine> lines = rank_lines(result.times);
  const double longest = std::ranges::max(lines, {}, &RankLine::total).total();
  Table table({">", "", ">Total", ">Data held"});
  for (const RankLine& line : lines) {
    table.add({line.label, stacked_bar(line, longest), duration(line.total()),
               byte_size(line.bytes_held)});
  }
  return fmt::format(
      "<h3>Where the time went</h3><ul class=\"legend\">{}</ul><div class=\"ranks\">{}</div>{}\n",
      legend, table.html(),
      lines.size() < result.times.size()
          ? R"(<p class="note">A line for several ranks shows their mean.</p>)"
          : "");
}

}  // namespace sesqm::report
