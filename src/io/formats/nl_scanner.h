// The items of an .nl file after its header, whether they are written as text or in binary.
#pragma once

#include <string>
#include <string_view>

#include "io/formats/text_reader.h"

namespace sesqm {

class NlScanner {
 public:
  /// Goes on from the current line of `text`.
  explicit NlScanner(TextReader& text) : text_(text) {}
  /// Reads `bytes` from `position` on; `text` holds only the header.
  NlScanner(TextReader& text, std::string_view bytes, size_t position, bool short_operators)
      : text_(text),
        binary_(true),
        short_operators_(short_operators),
        bytes_(bytes),
        position_(position) {}

  /// The letter that starts the next segment, or 0 at the end of the file.
  char segment();
  /// The letter or digit that starts the next item.
  char key(std::string_view what);
  /// Starts an item that has no key.
  void item(std::string_view what);

  Index whole(std::string_view what, Index lowest, Index highest);
  Index operator_code();
  /// May be infinite.
  double number(std::string_view what);
  double finite(std::string_view what);
  /// The constant of an expression after its key: n (real), s (short) or l (long).
  double constant(char key);
  std::string name(std::string_view what);

  [[noreturn]] void fail(std::string_view cause) const;

 private:
  std::string_view word(std::string_view what);
  std::string_view take(size_t size, std::string_view what);
  template <class T>
  T take(std::string_view what);

  TextReader& text_;
  bool binary_ = false;
  bool short_operators_ = false;
  std::string_view bytes_;  // the file if it is binary, or else the rest of the line
  size_t position_ = 0;
};

}  // namespace sesqm
