#include "io/formats/nl_scanner.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "sesqm/error.h"

namespace sesqm {

void NlScanner::fail(std::string_view cause) const {
  if (!binary_) text_.fail(cause);
  throw InputError(fmt::format("{}: byte {}: {}", text_.source(), position_, cause));
}

std::string_view NlScanner::take(size_t size, std::string_view what) {
  if (bytes_.size() - position_ < size) {
    fail(fmt::format("the file ends before {}; is it cut short?", what));
  }
  position_ += size;
  return bytes_.substr(position_ - size, size);
}

template <class T>
T NlScanner::take(std::string_view what) {
  T value;
  std::memcpy(&value, take(sizeof value, what).data(), sizeof value);
  return value;
}

std::string_view NlScanner::word(std::string_view what) {
  bytes_ = without_blanks(bytes_.substr(0, bytes_.find('#')));
  if (bytes_.empty()) fail(fmt::format("the line ends before {}", what));
  const std::string_view first = bytes_.substr(0, bytes_.find_first_of(kBlanks));
  bytes_.remove_prefix(first.size());
  return first;
}

char NlScanner::segment() {
  if (binary_ ? position_ == bytes_.size() : !text_.next("#")) return 0;
  if (!binary_) bytes_ = without_blanks(text_.line()).substr(1);
  const char letter = binary_ ? take<char>("a segment") : text_.words()[0][0];
  if (letter == 0) fail("a zero byte stands where a segment should start");
  return letter;
}

char NlScanner::key(std::string_view what) {
  if (binary_) return take<char>(what);
  item(what);
  bytes_.remove_prefix(1);
  return text_.words()[0][0];
}

void NlScanner::item(std::string_view what) {
  if (binary_) return;
  text_.expect(what, "#");
  bytes_ = without_blanks(text_.line());
}

Index NlScanner::whole(std::string_view what, Index lowest, Index highest) {
  if (!binary_) return text_.whole(word(what), what, lowest, highest);
  const Index value = take<std::int32_t>(what);
  if (value < lowest || value > highest) {
    fail(fmt::format("{} must be from {} to {}, not {}", what, lowest, highest, value));
  }
  return value;
}

Index NlScanner::operator_code() {
  return short_operators_ ? take<std::uint16_t>("an operator") : whole("an operator", 0, 999);
}

double NlScanner::number(std::string_view what) {
  if (!binary_) return text_.number(word(what), what);
  const auto value = take<double>(what);
  if (std::isnan(value)) fail(fmt::format("{} is NaN", what));
  return value;
}

double NlScanner::finite(std::string_view what) {
  const double value = number(what);
  if (std::isinf(value)) fail(fmt::format("{} must be finite", what));
  return value;
}

double NlScanner::constant(char key) {
  if (!binary_ || key == 'n') return finite("a constant");
  return key == 's' ? take<std::int16_t>("a constant") : take<std::int32_t>("a constant");
}

std::string NlScanner::name(std::string_view what) {
  return std::string(binary_ ? take(whole(what, 0, 1 << 16), what) : word(what));
}

}  // namespace sesqm
