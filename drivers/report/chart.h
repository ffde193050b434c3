// Line charts as SVG that needs no style sheet.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace sesqm::report {

struct Pen {
  std::string_view colour{};
  std::string_view dashes{};

  /// Colours that stay apart under colour blindness, then the same again with dashes.
  static Pen numbered(size_t index);
  std::string attributes() const;
  std::string swatch() const;
};

struct Sample {
  double x = 0;
  double y = 0;
};

/// One run: a trace for each of its starts, of which the first stands out. Samples are finite and
/// ordered by x, and only a linear y may be negative.
struct Curve {
  std::string label{};  ///< already escaped
  Pen pen{};
  std::vector<std::vector<Sample>> traces{};
};

struct Chart {
  std::string id{};
  std::string_view title{};
  std::string_view x_label{};
  bool whole_x = false;  ///< x counts something, so no tick is a fraction
  bool log_x = false;    ///< otherwise only if the curves differ much in length
  bool linear_y = false;
  std::vector<Curve> curves{};
};

/// Its size does not grow with the length of a trace. Empty if there is no sample.
std::string render_chart(const Chart& chart);

}  // namespace sesqm::report
