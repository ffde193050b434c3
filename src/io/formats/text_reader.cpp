#include "io/formats/text_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <utility>

#include "io/formats/encoding.h"
#include "sesqm/error.h"
#include "support/numbers.h"

namespace sesqm {

std::string upper_case(std::string_view text) {
  std::string upper(text);
  for (char& letter : upper) {
    if (letter >= 'a' && letter <= 'z') letter -= 'a' - 'A';
  }
  return upper;
}

std::string_view without_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

Words split_words(std::string_view text, std::string_view separators) {
  Words words;
  size_t begin = 0;
  while ((begin = text.find_first_not_of(separators, begin)) != std::string_view::npos) {
    const size_t end = std::min(text.find_first_of(separators, begin), text.size());
    words.push_back(text.substr(begin, end - begin));
    begin = end;
  }
  return words;
}

std::string in_quotes(std::string_view text) {
  size_t length = std::min<size_t>(text.size(), 60);
  while (length < text.size() && (text[length] & 0xC0) == 0x80) ++length;  // a whole character
  std::string shown(text.substr(0, length));
  std::ranges::replace_if(
      shown, [](unsigned char byte) { return byte < ' ' || byte == 127; }, '?');
  return fmt::format("\"{}{}\"", shown, length < text.size() ? "..." : "");
}

std::optional<double> parse_number(std::string_view word) {
  if (word.starts_with('+') && !word.starts_with("+-")) word.remove_prefix(1);
  std::string respelled;
  if (const size_t mark = word.find_first_of("dD"); mark != std::string_view::npos) {
    respelled = word;
    respelled[mark] = 'e';
    word = respelled;
  }
  double value = 0;
  const auto [end, fault] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (end != word.data() + word.size() || fault == std::errc::invalid_argument) return {};
  if (fault == std::errc::result_out_of_range) {
    if (word.find('-', 1) != std::string_view::npos) return 0.0;
    return word[0] == '-' ? -kInfinity : kInfinity;
  }
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

double as_bound(double value, double infinity) {
  return std::abs(value) >= infinity ? std::copysign(kInfinity, value) : value;
}

TextReader::TextReader(std::string source, std::string bytes) : source_(std::move(source)) {
  DecodedText decoded = decode_text(std::move(bytes));
  text_ = std::move(decoded.text);
  guessed_encoding_ = decoded.guessed;
  rewind();
}

void TextReader::rewind() {
  position_ = 0;
  line_number_ = 0;
  assumptions_.clear();
  warnings_.clear();
  if (guessed_encoding_) {
    warnings_.push_back(source_ + ": the text is not Unicode, and is read as Windows-1252");
  }
}

bool TextReader::next(std::string_view comment_marks) {
  while (position_ < text_.size()) {
    const size_t end = std::min(text_.find('\n', position_), text_.size());
    line_ = std::string_view(text_).substr(position_, end - position_);
    position_ = end + 1;
    ++line_number_;
    words_ = split_words(line_);
    if (!words_.empty() && comment_marks.find(words_[0][0]) == std::string_view::npos) return true;
  }
  return false;
}

void TextReader::expect(std::string_view what, std::string_view comment_marks) {
  if (next(comment_marks)) return;
  if (line_number_ == 0) throw InputError(source_ + ": the file is empty");
  fail(fmt::format("the file ends before {}; is it cut short?", what));
}

std::string_view TextReader::word(size_t position, std::string_view what) const {
  if (position >= words_.size()) fail(fmt::format("the line ends before {}", what));
  return words_[position];
}

double TextReader::number(std::string_view word, std::string_view what) const {
  const std::optional<double> value = parse_number(word);
  if (value) return *value;
  const bool comma = word.find(',') != std::string_view::npos;
  fail(fmt::format("expected a number for {}, found {}{}", what, in_quotes(word),
                   comma ? "; write decimals with a point, and no commas" : ""));
}

double TextReader::finite(std::string_view word, std::string_view what) const {
  const double value = number(word, what);
  if (std::isinf(value)) fail(fmt::format("{} must be finite, not {}", what, in_quotes(word)));
  return value;
}

Index TextReader::whole(std::string_view word, std::string_view what, Index lowest,
                        Index highest) const {
  const double value = number(word, what);
  if (value != std::floor(value) || value < lowest || value > highest) {
    fail(fmt::format("{} must be a whole number from {} to {}, not {}", what, lowest, highest,
                     in_quotes(word)));
  }
  return static_cast<Index>(value);
}

Index TextReader::count(std::string_view word, std::string_view what, Index lowest) const {
  // The floor leaves room for a small file that describes many variables by their defaults.
  const Index highest = std::clamp<Index>(std::ssize(text_), 100'000, 2'000'000'000);
  if (number(word, what) > highest) {
    fail(fmt::format("{} is {}, more than a file of {} bytes can describe", what, in_quotes(word),
                     text_.size()));
  }
  return whole(word, what, lowest, highest);
}

void TextReader::fail_at(Index line, std::string_view cause) const {
  throw InputError(fmt::format("{}: line {}: {}", source_, line, cause));
}

void TextReader::warn(const std::string& assumption, std::string_view subject, Index line) {
  if (!assumptions_.insert(assumption).second) return;
  warnings_.push_back(fmt::format("{}: line {}: {}{}", source_, line > 0 ? line : line_number_,
                                  assumption,
                                  subject.empty() ? "" : " (first: " + in_quotes(subject) + ")"));
}

}  // namespace sesqm
