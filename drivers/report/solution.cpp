// The point itself: which groups are nonzero, and which constraints hold it in place.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "report/html.h"
#include "report/sections.h"
#include "support/numbers.h"

namespace sesqm::report {
namespace {

constexpr size_t kListed = 8;
constexpr Index kMostBars = 240;
constexpr std::string_view kBarColour = "#0072b2";

/// A magnitude that can be sorted: a NaN is the largest, since it is what a reader must see.
double sortable_size(double value) { return std::isnan(value) ? kInfinity : std::abs(value); }

/// The positions of the nonzero entries of largest magnitude, largest first.
std::vector<Index> largest_positions(const Vector& values) {
  std::set<std::pair<double, Index>> kept;
  for (Index i = 0; i < values.size(); ++i) {
    if (values[i] == 0) continue;
    kept.emplace(-sortable_size(values[i]), i);
    if (kept.size() > kListed) kept.erase(std::prev(kept.end()));
  }
  std::vector<Index> positions;
  positions.reserve(kept.size());
  for (const auto& [size, position] : kept) positions.push_back(position);
  return positions;
}

Index nonzero_count(const Vector& values) { return (values.array() != 0).count(); }

std::string name_or_index(const std::vector<std::string>& names, Index i) {
  return i >= 0 && i < std::ssize(names) ? escape(names[i]) : std::to_string(i);
}

std::string largest_variables(const Vector& values, const Result& result, std::string_view what) {
  Table table({"Variable", what, ""});
  const std::vector<Index> positions = largest_positions(values);
  for (const Index i : positions) {
    table.add({name_or_index(result.variable_names, i), number(values[i], 6),
               share_bar(std::abs(values[i] / values[positions[0]]), kBarColour)});
  }
  return table.html();
}

/// In the order of their labels.
Vector group_norms(const Result& result) {
  std::map<double, double> by_label;
  for (Index j = 0; j < result.x.size(); ++j) {
    double& norm = by_label[result.groups[j]];
    norm = std::hypot(norm, result.x[j]);
  }
  Vector norms(by_label.size());
  Index next = 0;
  for (const auto& [label, norm] : by_label) norms[next++] = norm;
  return norms;
}

/// A bar for the largest size in each bin, over a strip that is darker where more is nonzero.
std::string pattern_picture(const Vector& sizes, std::string_view noun) {
  const Index bars = std::min(sizes.size(), kMostBars);
  const double width = 960.0 / static_cast<double>(bars);
  const double tallest = sizes.array().isFinite().select(sizes, 0).maxCoeff();
  std::string shapes;
  for (Index bar = 0; bar < bars; ++bar) {
    const Index first = bar * sizes.size() / bars;
    const Vector bin = sizes.segment(first, (bar + 1) * sizes.size() / bars - first);
    const double size = largest_magnitude(bin);
    if (size == 0) continue;
    const bool finite = std::isfinite(size);
    const double height = finite ? std::max(1.0, 80 * (size / tallest)) : 80;
    const double share = static_cast<double>(nonzero_count(bin)) / static_cast<double>(bin.size());
    shapes += fmt::format(
        R"(<path d="M{0:.1f} 98h{1:.1f}v-{2:.1f}h-{1:.1f}z" fill="{3}"/>)"
        R"(<path d="M{0:.1f} 102h{1:.1f}v10h-{1:.1f}z" fill="#24292f" opacity="{4:.2f}"/>)",
        width * (static_cast<double>(bar) + 0.08), width * 0.84, height,
        finite ? kBarColour : "#cf222e", 0.15 + 0.85 * share);
  }
  return fmt::format(
      R"(<svg class="chart" viewBox="0 0 960 130" font-size="11.5" role="img" )"
      R"(aria-label="Pattern of nonzero {0}s"><path d="M0 102h960v10H0z" fill="#f0f2f4"/>)"
      R"(<path d="M0 18H960M0 98H960" stroke="#e6e9ed"/>{1}<g fill="#59636e">)"
      R"(<text y="12">{2}</text><text y="126">first {0}</text>)"
      R"(<text x="960" y="126" text-anchor="end">last {0}</text></g></svg>)",
      noun, shapes, number(tallest));
}

/// The row of the block that entry `position` of its multipliers belongs to.
Index row_at(const Multipliers& block, Index position) {
  for (const RowRange& range : block.held) {
    if (position < range.size()) return range.begin + position;
    position -= range.size();
  }
  return position;
}

std::string blocks_table(const std::vector<Multipliers>& blocks, const Vector& largest) {
  std::vector<Index> listed = largest_positions(largest);
  for (Index b = 0; b < largest.size() && listed.size() < kListed; ++b) {
    if (largest[b] == 0) listed.push_back(b);
  }
  Table table({"Block", ">Rows", ">Binding", ">Largest |y|"});
  for (const Index b : listed) {
    table.add({escape(blocks[b].block), grouped(blocks[b].rows),
               grouped(nonzero_count(blocks[b].values)), number(largest[b])});
  }
  if (listed.size() == blocks.size()) return table.html();
  return fmt::format(R"({}<p class="note">And {} with no larger multiplier.</p>)", table.html(),
                     counted(std::ssize(blocks) - std::ssize(listed), "more block"));
}

std::string rows_table(const std::vector<Multipliers>& blocks, const Vector& largest) {
  std::vector<std::pair<const Multipliers*, Index>> places;
  std::vector<double> values;
  for (const Index b : largest_positions(largest)) {
    for (const Index i : largest_positions(blocks[b].values)) {
      places.emplace_back(&blocks[b], row_at(blocks[b], i));
      values.push_back(blocks[b].values[i]);
    }
  }
  Table table({"Block", "Row", ">Multiplier y", ""});
  const double top = largest_magnitude(largest);
  for (const Index i : largest_positions(Vector::Map(values.data(), std::ssize(values)))) {
    const auto& [block, row] = places[i];
    table.add({escape(block->block), name_or_index(block->row_names, row), number(values[i], 6),
               share_bar(std::abs(values[i]) / top, kBarColour)});
  }
  return table.html();
}

std::string violations_table(const Result& result) {
  if (result.worst.empty()) return "";
  constexpr size_t kListedOfAProof = 200;
  const bool is_proof = result.certificate.proves_infeasible;
  const size_t listed = std::min(result.worst.size(), is_proof ? kListedOfAProof : kListed);
  Table table({"Block", "Row", is_proof ? ">Multiplier" : ">Violation"});
  for (const Violation& worst : std::span(result.worst).first(listed)) {
    const auto block = std::ranges::find(result.multipliers, worst.block, &Multipliers::block);
    const std::string row = name_or_index(
        block == result.multipliers.end() ? result.variable_names : block->row_names, worst.row);
    table.add({escape(worst.block), worst.row < 0 ? "the whole block" : row, number(worst.amount)});
  }
  return fmt::format(R"(<h3>{}</h3><div class="pair">{}</div>)",
                     is_proof ? "The rows and bounds that conflict" : "Largest violations",
                     table.html());
}

}  // namespace

std::string pattern_section(const Result& result) {
  if (result.x.size() == 0) return "";
  const bool has_groups = result.groups.size() == result.x.size() && result.groups.allFinite();
  const std::string_view noun = has_groups ? "group" : "variable";
  const Vector sizes = has_groups ? group_norms(result) : Vector(result.x.cwiseAbs());
  std::string html = fmt::format("<h3>Nonzero {}s</h3><p>{} of {}.</p>", noun,
                                 grouped(nonzero_count(sizes)), counted(sizes.size(), noun));
  if (nonzero_count(sizes) > 0) {
    html += pattern_picture(sizes, noun);
    const std::string_view size = has_groups ? "norm" : "magnitude";
    html += fmt::format(
        R"(<p class="note">Each bar is the {}. The strip is dark where they are nonzero.{}</p>)",
        sizes.size() > kMostBars ? fmt::format("largest {} among neighbouring {}s", size, noun)
                                 : fmt::format("{} of one of the {}s", size, noun),
        sizes.allFinite() ? "" : " Red bars are not finite.");
  }
  return fmt::format("{}<div class=\"pair\">{}{}</div>\n", html,
                     largest_variables(result.x, result, ">Largest entries of x"),
                     largest_variables(result.ray, result, ">Direction of endless improvement"));
}

std::string constraints_section(const Result& result) {
  const std::vector<Multipliers>& blocks = result.multipliers;
  Vector largest(blocks.size());
  Index rows = 0;
  Index binding = 0;
  for (Index b = 0; b < largest.size(); ++b) {
    largest[b] = largest_magnitude(blocks[b].values);
    rows += blocks[b].values.size();
    binding += nonzero_count(blocks[b].values);
  }
  const std::string html = violations_table(result) + "<h3>Binding constraints</h3>";
  if (blocks.empty()) return html + "<p>The result has no block of constraints.</p>\n";
  return fmt::format(
      "{}<p>{} of {}, counting those with a nonzero multiplier.{}</p>"
      "<div class=\"pair\"><div>{}</div>{}</div>\n",
      html, grouped(binding), counted(rows, "row"),
      result.status == Status::solved ? "" : " The run is not solved, so these are estimates.",
      blocks_table(blocks, largest), rows_table(blocks, largest));
}

}  // namespace sesqm::report
