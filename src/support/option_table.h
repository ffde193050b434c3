// The one table of options, behind the command line, Python, AMPL and docs/options.md.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "sesqm/options.h"

namespace sesqm {

struct OptionEntry {
  using Field =
      std::variant<double*, Index*, std::optional<Index>*, std::uint64_t*, bool*, std::string*>;

  std::string name;  ///< as on the command line, without the dashes: "max-iterations"
  std::string group;
  std::string help;
  Field field;
};

/// Every option that is a number, a flag or a word, pointing into `options`.
std::vector<OptionEntry> option_table(Options& options);

/// Sets an option from text; `_` in the name stands for `-`. Throws InputError.
void set_option(Options& options, std::string_view name, std::string_view value);

/// The limit in force, which each method has a default for.
inline Index iteration_limit(const Options& options) {
  return options.max_iterations.value_or(options.method == "paper" ? 5000 : 100'000);
}

/// Throws InputError, naming the option, if one is out of range or they contradict each other.
void validate(const Options& options);

/// The option inner-step, by the textbook name where it was given by the older one.
std::string_view inner_step_of(const Options& options);

}  // namespace sesqm
