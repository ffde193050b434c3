// Lines, words and numbers of a text file, with errors that name the line.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "sesqm/array.h"

namespace sesqm {

inline constexpr std::string_view kBlanks = " \t\v\f";
using Words = std::vector<std::string_view>;

std::string upper_case(std::string_view text);
std::string_view without_blanks(std::string_view text);
Words split_words(std::string_view text, std::string_view separators = kBlanks);
/// In quotes, shortened and without control characters, for a message.
std::string in_quotes(std::string_view text);

/// Accepts a leading +, a D exponent and "inf"; what overflows is infinite. Never NaN.
std::optional<double> parse_number(std::string_view word);

/// A bound or a side: infinite from `infinity` on.
double as_bound(double value, double infinity = 1e20);

class TextReader {
 public:
  /// `bytes` may be in any encoding that decode_text() knows.
  TextReader(std::string source, std::string bytes);
  TextReader(const TextReader&) = delete;
  TextReader& operator=(const TextReader&) = delete;

  /// Moves to the next line that is not blank and does not start with a comment mark.
  bool next(std::string_view comment_marks = "");
  /// As next(), but the file may not end before `what`.
  void expect(std::string_view what, std::string_view comment_marks = "");
  /// Goes back to before the first line, and forgets the warnings since.
  void rewind();

  const std::string& source() const { return source_; }
  Index line_number() const { return line_number_; }
  std::string_view line() const { return line_; }
  const Words& words() const { return words_; }
  /// The word at a position of this line, which must have one.
  std::string_view word(size_t position, std::string_view what) const;

  /// May be infinite.
  double number(std::string_view word, std::string_view what) const;
  double finite(std::string_view word, std::string_view what) const;
  Index whole(std::string_view word, std::string_view what, Index lowest, Index highest) const;
  /// A count that memory is set aside for. A file cannot describe more things than it has bytes.
  Index count(std::string_view word, std::string_view what, Index lowest = 0) const;

  [[noreturn]] void fail(std::string_view cause) const { fail_at(line_number_, cause); }
  [[noreturn]] void fail_at(Index line, std::string_view cause) const;
  /// Keeps the first warning of each `assumption`; `subject` says what it was first made about.
  void warn(const std::string& assumption, std::string_view subject = "", Index line = 0);
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  std::string source_;
  std::string text_;
  bool guessed_encoding_ = false;
  size_t position_ = 0;
  Index line_number_ = 0;
  std::string_view line_;
  Words words_;
  std::set<std::string> assumptions_;
  std::vector<std::string> warnings_;
};

}  // namespace sesqm
