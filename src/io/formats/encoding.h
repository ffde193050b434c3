#pragma once

#include <string>

namespace sesqm {

struct DecodedText {
  std::string text;      ///< UTF-8, without a byte-order mark; lines end in '\n' alone
  bool guessed = false;  ///< the bytes were not Unicode, and were taken as Windows-1252
};

/// Decodes UTF-8, UTF-16 or UTF-32 with any line ends. What does not decode becomes '?'.
DecodedText decode_text(std::string bytes);

}  // namespace sesqm
