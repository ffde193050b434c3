#include "report/page.h"

#include <fmt/format.h>

#include <algorithm>

#include "report/html.h"
#include "report/sections.h"

namespace sesqm::report {
namespace {

// The policy is a second guard: whatever a name holds, the browser runs and fetches nothing. The
// empty icon stops it from asking a server for one.
constexpr std::string_view kPageHead = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<style>
body { margin: 0; background: #f6f8fa; color: #1f2328; font: 15px/1.5 system-ui, sans-serif }
main { max-width: 1040px; margin: auto; padding: 24px 16px 48px; overflow-wrap: anywhere }
section, details { margin-top: 16px; padding: 18px 24px; background: #fff;
  border: 1px solid #d8dee4; border-radius: 10px }
h1 { margin: 0; font-size: 26px; line-height: 1.25 }
h2 { margin: 0 0 10px; font-size: 18px }
h3 { margin: 26px 0 6px; font-size: 16px }
section > h3:first-child { margin-top: 0 }
summary { cursor: pointer }
summary h2 { display: inline; margin-right: 8px }
p { margin: 6px 0 }
.note, dt, th { color: #59636e; font-size: 13px; font-weight: 400 }
.verdict { font-size: 17px }
.badge { padding: 2px 10px; border-radius: 12px; font-size: 14px; font-weight: 600 }
.badge, td b, .n { white-space: nowrap }
.good { color: #116329 } .badge.good { background: #dafbe1 }
.open { color: #7d4e00 } .badge.open { background: #fff1b8 }
.bad { color: #a40e26 } .badge.bad { background: #ffebe9 }
.facts { display: flex; flex-wrap: wrap; gap: 10px 36px; margin: 16px 0 0 }
dd { margin: 0; font-size: 17px; font-weight: 600 }
.pair { display: grid; gap: 12px 28px;
  grid-template-columns: repeat(auto-fill, minmax(min(100%, 380px), 1fr)) }
.scroll { overflow-x: auto }
table { width: 100%; border-collapse: collapse; font-size: 14px; overflow-wrap: break-word }
th, td { max-width: 22em; padding: 4px 14px 4px 0; border-bottom: 1px solid #eaedf0;
  text-align: left }
.n { text-align: right; font-variant-numeric: tabular-nums }
.chart { display: block; width: 100% }
.image { width: 512px; max-width: 100%; max-height: 512px; object-fit: contain;
  object-position: left; image-rendering: pixelated }
.pair > .legend { align-content: center }
.curve:hover { stroke-width: 3 }
.bar { display: block; width: 110px; height: 8px }
.gauge { position: relative; width: 200px; background: #eaedf0 }
.gauge .bar { width: 100% }
.gauge::after { content: ""; position: absolute; inset: -4px auto -4px 50%;
  border-left: 2px solid #1f2328 }
.stack { display: block; width: 100%; min-width: 120px; height: 16px }
.ranks td { border: 0; padding-block: 2px } .ranks td:nth-child(2) { width: 100% }
.legend { display: flex; flex-wrap: wrap; gap: 2px 20px; margin: 6px 0; padding: 0;
  list-style: none; font-size: 14px }
.legend i { display: inline-block; width: 11px; height: 11px; margin-right: 6px }
.swatch { width: 24px; height: 8px; margin-right: 7px; vertical-align: middle }
@media print { body { background: none } .chart, table { break-inside: avoid } }
</style>
)";

std::string card(const std::string& content) {
  return content.empty() ? "" : fmt::format("<section>{}</section>\n", content);
}

std::string one_run_body(const std::vector<Run>& runs) {
  const Result& result = *runs.front().result;
  return card(path_section(result)) + card(verdict_section(result) + certificate_section(result)) +
         card(image_section(result)) + card(convergence_section(runs)) +
         card(pattern_section(result) + constraints_section(result)) + card(times_section(result));
}

std::string comparison_table(const std::vector<Run>& runs) {
  Table table({"Run", "Method", "Status", ">Objective", ">Violation", ">Iterations", ">Evaluations",
               ">Time"});
  for (const Run& run : runs) {
    const Result& result = *run.result;
    table.add({run.pen.swatch() + run.label, method_label(result), status_badge(result.status),
               number(result.certificate.objective, 10), number(result.certificate.violation),
               grouped(result.iterations), grouped(result.evaluations),
               duration(result.solve_seconds)});
  }
  const auto solved =
      std::ranges::count(runs, Status::solved, [](const Run& run) { return run.result->status; });
  return fmt::format(R"(<p class="verdict">{} of {} ended with a certificate.</p>{})", solved,
                     counted(std::ssize(runs), "run"), table.html());
}

std::string several_runs_body(const std::vector<Run>& runs) {
  std::string html = card(comparison_table(runs)) + card(convergence_section(runs));
  for (const Run& run : runs) {
    const Result& result = *run.result;
    html += fmt::format("<details open><summary><h2>{}{}</h2></summary>{}{}{}{}{}{}{}</details>\n",
                        run.pen.swatch(), run.label, path_section(result), verdict_section(result),
                        certificate_section(result), image_section(result), pattern_section(result),
                        constraints_section(result), times_section(result));
  }
  return html;
}

}  // namespace

std::string render_page(const std::vector<Result>& results,
                        const std::vector<std::string>& labels) {
  std::vector<Run> runs;
  for (size_t i = 0; i < results.size(); ++i) {
    const bool named = i < labels.size() && !labels[i].empty();
    runs.push_back(
        {&results[i], named ? escape(labels[i]) : fmt::format("run {}", i + 1), Pen::numbered(i)});
  }
  const bool single = runs.size() == 1;
  return fmt::format(
      "{0}<title>{1} · sesqm</title></head>\n<body><main><p class=\"note\">sesqm report</p>"
      "<h1>{1}</h1>\n{2}</main></body></html>\n",
      kPageHead, single ? runs.front().label : counted(std::ssize(runs), "run"),
      single ? one_run_body(runs) : several_runs_body(runs));
}

}  // namespace sesqm::report
