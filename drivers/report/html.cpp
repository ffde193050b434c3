#include "report/html.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

namespace sesqm::report {
namespace {

struct CodePoint {
  char32_t value = 0;  ///< 0 for an invalid sequence
  size_t length = 1;
};

CodePoint first_code_point(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto length = static_cast<size_t>(std::countl_one(lead));
  if (length == 0) return {lead, 1};
  if (length == 1 || length > 4 || length > text.size()) return {};
  char32_t value = lead & (0x7FU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xC0) != 0x80) return {};
    value = value << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 5> kLeastForLength = {0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = value >= 0xD800 && value <= 0xDFFF;
  if (value < kLeastForLength.at(length) || value > 0x10FFFF || surrogate) return {};
  return {value, length};
}

bool is_showable(char32_t c) {
  const bool control = (c < 0x20 && c != '\n' && c != '\t') || (c >= 0x7F && c < 0xA0);
  const bool directional = (c >= 0x202A && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069);
  return !control && !directional && (c & 0xFFFE) != 0xFFFE;
}

}  // namespace

std::string escape(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    const auto [value, length] = first_code_point(text);
    if (!is_showable(value)) {
      safe += "\uFFFD";
    } else if (length == 1 && std::string_view("&<>\"'").find(text[0]) != std::string_view::npos) {
      safe += fmt::format("&#{};", static_cast<int>(value));
    } else {
      safe += text.substr(0, length);
    }
    text.remove_prefix(length);
  }
  return safe;
}

std::string number(double value, int digits) {
  if (std::isnan(value)) return "NaN";
  if (std::isinf(value)) return value > 0 ? "∞" : "-∞";
  if (value == 0) return "0";
  std::string text = fmt::format("{:.{}g}", value, digits);
  const size_t e = text.find('e');
  if (e == std::string::npos) return text;
  return fmt::format("{}e{}", text.substr(0, e), std::stoi(text.substr(e + 1)));
}

std::string grouped(std::int64_t count) {
  std::string text = std::to_string(count);
  for (auto at = std::ssize(text) - 3; at > (count < 0 ? 1 : 0); at -= 3) text.insert(at, 1, ',');
  return text;
}

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", grouped(count), noun, count == 1 ? "" : "s");
}

std::string duration(double seconds) {
  if (!std::isfinite(seconds)) return "–";
  if (seconds > 0 && seconds < 0.1) return number(seconds * 1e3) + " ms";
  if (seconds < 999) return number(seconds) + " s";
  return seconds < 7200 ? number(seconds / 60) + " min" : number(seconds / 3600) + " h";
}

std::string share_bar(double share, std::string_view colour) {
  const double percent = std::isnan(share) ? 100 : 100 * std::clamp(share, 0.0, 1.0);
  return fmt::format(R"(<svg class="bar" aria-hidden="true"><rect width="{:.1f}%" height="100%" )"
                     R"(rx="2" fill="{}"/></svg>)",
                     percent, colour);
}

Table::Table(std::initializer_list<std::string_view> headings) {
  for (std::string_view heading : headings) {
    const bool right = heading.starts_with('>');
    alignments_.emplace_back(right ? R"( class="n")" : "");
    head_ += fmt::format("<th{}>{}</th>", alignments_.back(), heading.substr(right ? 1 : 0));
  }
}

void Table::add(const std::vector<std::string>& cells) {
  body_ += "<tr>";
  for (size_t i = 0; i < cells.size(); ++i) {
    body_ += fmt::format("<td{}>{}</td>", alignments_.at(i), cells[i]);
  }
  body_ += "</tr>\n";
}

std::string Table::html() const {
  if (body_.empty()) return "";
  return fmt::format(
      "<div class=\"scroll\"><table><thead><tr>{}</tr></thead><tbody>\n{}</tbody></table></div>\n",
      head_, body_);
}

}  // namespace sesqm::report
