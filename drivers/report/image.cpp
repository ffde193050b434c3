// x in the shape that an operator gives it: a signal, a picture, or a slice of a volume.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "report/html.h"
#include "report/png.h"
#include "report/sections.h"

namespace sesqm::report {
namespace {

constexpr Index kLongestSideDrawn = 512;
constexpr Index kColourChannels = 3;

/// A row for each point, and a column for each channel.
using Pixels = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// A file may say anything.
bool has_a_true_shape(const Result& result) {
  double numbers = 1;
  for (const Index side : result.shape) numbers *= static_cast<double>(std::max<Index>(side, 0));
  return result.shape.size() >= 2 && result.shape.size() <= 4 && numbers > 0 &&
         numbers == static_cast<double>(result.x.size());
}

std::string signal_chart(const Pixels& values, std::string_view title) {
  Curve curve{"x", Pen::numbered(0), {{}}};
  for (Index i = 0; i < values.rows(); ++i)
    curve.traces[0].push_back({static_cast<double>(i), values(i, 0)});
  return render_chart({.id = "signal",
                       .title = title,
                       .x_label = "position",
                       .whole_x = true,
                       .linear_y = true,
                       .curves = {curve}});
}

/// The mean of each square of side `step`; those at the far edges may be smaller.
Pixels block_means(const Pixels& values, Index height, Index width, Index step) {
  const Index across = (width + step - 1) / step;
  Pixels sums = Pixels::Zero((height + step - 1) / step * across, values.cols());
  Vector counts = Vector::Zero(sums.rows());
  for (Index point = 0; point < values.rows(); ++point) {
    const Index block = point / width / step * across + point % width / step;
    sums.row(block) += values.row(point);
    ++counts[block];
  }
  return counts.cwiseInverse().asDiagonal() * sums;
}

std::string picture_of(const Pixels& values, Index height, Index width) {
  constexpr double kWhite = 255;
  const Index step = (std::max(height, width) + kLongestSideDrawn - 1) / kLongestSideDrawn;
  const Pixels means = block_means(values, height, width, step);
  const double least = means.minCoeff();
  const double most = means.maxCoeff();
  std::string bytes;
  for (const double mean : means.reshaped<Eigen::RowMajor>()) {
    const double share = (mean - least) / (most - least);
    bytes += static_cast<char>(share > 0 ? std::lround(kWhite * std::min(share, 1.0)) : 0);
  }
  return fmt::format(
      R"(<img class="image" alt="x as an image" src="{}">)"
      R"(<p class="note">Black is {} and white is {}.{}</p>)",
      png_url(bytes, (height + step - 1) / step, (width + step - 1) / step), number(least),
      number(most),
      step > 1 ? fmt::format(" A pixel is the mean of {0} by {0} points.", step) : "");
}

}  // namespace

std::string image_section(const Result& result) {
  if (!has_a_true_shape(result) || !result.x.allFinite()) return "";
  const std::vector<Index> sides(result.shape.begin(), result.shape.end() - 1);
  const Index channels = result.shape.back();
  const Index slices = sides.size() == 3 ? sides[0] : 1;
  const Index points = result.x.size() / channels / slices;
  Pixels values = Pixels::Map(result.x.data() + slices / 2 * points * channels, points, channels);
  const bool as_it_is = channels == 1 || (channels == kColourChannels && sides.size() > 1);
  if (!as_it_is) values = values.rowwise().stableNorm().eval();
  const std::string html = fmt::format(
      "<h3>x in its shape</h3><p>{} points{}{}.</p>", fmt::join(sides, " by "),
      as_it_is ? "" : fmt::format(", each as the magnitude of its {} numbers", channels),
      slices > 1 ? fmt::format("; slice {} of the first axis", slices / 2) : "");
  if (sides.size() > 1) return html + picture_of(values, points / sides.back(), sides.back());
  return fmt::format(R"({}<div class="pair">{}</div>)", html,
                     signal_chart(values, as_it_is ? "x" : "Magnitude of x"));
}

}  // namespace sesqm::report
