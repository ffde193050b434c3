// All that the program prints. A reader that has gone away never stops the work.
#pragma once

#include <string>
#include <string_view>

#include "sesqm/array.h"

namespace sesqm::cli {

/// Writes to standard output and flushes, so that a log is current when its job is killed.
void print(std::string_view text);
/// Whether a print was lost for another reason than a closed pipe, such as a full disk.
bool output_was_lost();

/// One line on standard error.
void print_warning(std::string_view message);
void print_error(std::string_view message);

/// Whether a person is watching standard output, which a launcher may be passing on.
bool output_is_terminal();

/// Users' text, with control characters and broken UTF-8 written as \xNN.
std::string printable(std::string_view text);

/// "1 rank", "2 ranks".
std::string counted(Index count, std::string_view noun);
std::string bytes_in_words(double bytes);
std::string seconds_in_words(double seconds);

}  // namespace sesqm::cli
