#include "io/formats/encoding.h"

#include <iconv.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string_view>
#include <utility>

#include "sesqm/error.h"

namespace sesqm {
namespace {

/// Returns whether all of it decoded.
bool recode_to_utf8(std::string& bytes, const std::string& encoding, size_t unit) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw Error("this system cannot decode " + encoding);
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text(3 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  bool clean = true;
  while (iconv(opened, &in, &in_left, &out, &out_left) == static_cast<size_t>(-1)) {
    const size_t skipped = std::min(unit, in_left);
    in += skipped;
    in_left -= skipped;
    *out++ = '?';
    --out_left;
    clean = false;
  }
  text.resize(text.size() - out_left);
  bytes = std::move(text);
  return clean;
}

/// Returns whether the encoding had to be guessed.
bool to_utf8(std::string& bytes) {
  using namespace std::string_view_literals;
  // Without a mark, the zero byte of the first (ASCII) character shows the byte order.
  const auto zero_at = [&](size_t i) { return bytes.size() > i && bytes[i] == '\0'; };
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) {
    recode_to_utf8(bytes, "UTF-32", 4);
  } else if (bytes.starts_with("\xFF\xFE") || (zero_at(1) && !zero_at(0))) {
    recode_to_utf8(bytes, "UTF-16LE", 2);
  } else if (bytes.starts_with("\xFE\xFF") || (zero_at(0) && !zero_at(1))) {
    recode_to_utf8(bytes, "UTF-16BE", 2);
  } else if (std::ranges::any_of(bytes, [](unsigned char byte) { return byte > 127; })) {
    std::string trial = bytes;
    if (recode_to_utf8(trial, "UTF-8", 1)) return false;
    recode_to_utf8(bytes, "WINDOWS-1252", 1);
    return true;
  }
  return false;
}

/// Unifies line ends and no-break spaces, and drops byte-order marks and DOS's end-of-file mark.
void tidy_in_place(std::string& text) {
  size_t kept = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    const std::string_view rest(text.data() + i, text.size() - i);
    if (rest.starts_with("\xEF\xBB\xBF")) {
      i += 2;
    } else if (rest.starts_with("\xC2\xA0")) {
      text[kept++] = ' ';
      ++i;
    } else if (!rest.starts_with("\r\n") && rest[0] != '\x1A') {
      text[kept++] = rest[0] == '\r' ? '\n' : rest[0];
    }
  }
  text.resize(kept);
}

}  // namespace

DecodedText decode_text(std::string bytes) {
  const bool guessed = to_utf8(bytes);
  tidy_in_place(bytes);
  return {std::move(bytes), guessed};
}

}  // namespace sesqm
