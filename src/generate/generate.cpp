#include "generate/generate.h"

#include <fmt/format.h>

#include <algorithm>

#include "generate/families.h"
#include "kinds/in_source.h"
#include "kinds/validate.h"
#include "linalg/dense.h"
#include "support/names.h"

namespace sesqm {
namespace {

/// An option with no default or no choices does not apply. The first choice is the default.
struct Family {
  std::string name;
  Problem (*make)(const GeneratorSettings&);
  Index n;
  Index m;
  Index least_n = 1;
  std::optional<int> order{};
  std::vector<std::string> storages{};
  std::vector<std::string> concaves{};
  std::vector<std::string> norms{};
};

std::vector<Family> family_table() {
  return {
      {"convex", families::convex, 1000, 500, 1, {}, {"factors", "packed", "dense"}},
      {"nonconvex", families::nonconvex, 180, 100, 1, 3, {"packed", "dense"}},
      {.name = "recovery",
       .make = families::recovery,
       .n = 2560,
       .m = 720,
       .concaves = {"l2", "none", "largest_k", "capped", "mcp", "scad"},
       .norms = {"2", "1", "inf"}},
      {"conic", families::conic, 120, 30, 3},
      {"scenarios", families::scenarios, 2000, 2'000'000, 10},
  };
}

[[noreturn]] void refuse_setting(const std::string& name) {
  throw InputError(name + ": does not apply to this family");
}

template <class Size>
void settle_size(const std::string& name, std::optional<Size>& size, Size usual, Index least,
                 Index most) {
  size = size.value_or(usual);
  if (*size >= least && *size <= most) return;
  throw InputError(fmt::format("{}: is {}; it must be from {} to {}", name, *size, least, most));
}

void settle_choice(const std::string& name, std::optional<std::string>& choice,
                   const std::vector<std::string>& known) {
  if (choice && known.empty()) refuse_setting(name);
  if (known.empty()) return;
  choice = choice.value_or(known.front());
  if (std::ranges::find(known, *choice) != known.end()) return;
  throw InputError(unknown_name(name, *choice, known));
}

GeneratorSettings settled(GeneratorSettings settings, const Family& family) {
  // So that no product of two sizes overflows.
  constexpr Index kMostRows = 2'000'000'000;
  settle_size("n", settings.n, family.n, family.least_n, kMaxVariables);
  settle_size("m", settings.m, family.m, 1, kMostRows);
  if (settings.order && !family.order) refuse_setting("order");
  if (family.order) settle_size("order", settings.order, *family.order, 1, kMaxOrder);
  settle_choice("storage", settings.storage, family.storages);
  settle_choice("concave", settings.concave, family.concaves);
  settle_choice("norm", settings.norm, family.norms);
  return settings;
}

}  // namespace

std::vector<std::string> family_names() {
  std::vector<std::string> names;
  for (const Family& family : family_table()) names.push_back(family.name);
  return names;
}

Problem generate(const std::string& family, const GeneratorSettings& settings) {
  const std::vector<Family> table = family_table();
  const auto found = std::ranges::find(table, family, &Family::name);
  if (found == table.end()) throw InputError(unknown_name("family", family, family_names()));
  reserve_blas_memory();
  try {
    return found->make(settled(settings, *found));
  } catch (const InputError& error) {
    rethrow_in(family, error);
  }
}

}  // namespace sesqm
