#include "support/option_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>

#include "sesqm/error.h"
#include "support/names.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// The numbers that an option takes, both ends included.
struct OptionRange {
  double lowest = -kInfinity;
  double highest = kInfinity;
  std::string_view in_words{};
};

constexpr double kLargestOption = std::numeric_limits<double>::max();
constexpr OptionRange kAboveZero{std::numeric_limits<double>::min(), kLargestOption,
                                 "positive and finite"};
constexpr OptionRange kFromZero{0, kLargestOption, "zero or more, and finite"};
constexpr OptionRange kFromOne{1, kLargestOption, "at least 1"};
constexpr OptionRange kAboveOne{1 + kEpsilon, kLargestOption, "above 1 and finite"};
constexpr OptionRange kAnyCount{0, kInfinity, "zero or more"};

struct OptionRule {
  OptionEntry entry;
  OptionRange range{};
  std::vector<std::string> words{};  ///< if there are any, the value must be one of them
};

std::vector<OptionRule> general_rules(Options& o) {
  const std::string solving = "Solving";
  const std::string recentred = "Recentred method";
  const std::string saving = "Checkpoints";
  return {
      {{"method", solving, "recentred, or paper for the published algorithm", &o.method},
       {},
       {"recentred", "paper"}},
      {{"tolerance", solving, "Bound on each residual of the certificate", &o.tolerance},
       kAboveZero},
      {{"max-iterations", solving, "Over all starts; by default 100000, or 5000 for paper",
        &o.max_iterations},
       kAnyCount},
      {{"time-limit", solving, "Seconds for this run, loading included", &o.time_limit}, kAnyCount},
      {{"screening", solving, "Skip rows that a bound proves slack", &o.screening}},
      {{"conflict", solving, "If infeasible, reduce the proof to rows that are all needed",
        &o.conflict}},
      {{"bound", solving, "Also prove a bound on the global optimum", &o.bound}},
      {{"starts", recentred, "Starting points to try; 0 chooses", &o.starts}, kAnyCount},
      {{"seed", recentred, "Seed of the random starts and probes", &o.seed}},
      {{"inner-step", recentred,
        "auto, lbfgs, newton, newton-cg, sqp, interior-point, primal-dual, low-rank or active-set",
        &o.inner_step},
       {},
       {"auto", "lbfgs", "newton", "newton-cg", "sqp", "interior-point", "primal-dual", "low-rank",
        "active-set", "bfgs", "linearised", "interior"}},
      {{"checkpoint", saving, "File that keeps the solver's state", &o.checkpoint}},
      {{"checkpoint-every", saving, "Seconds between checkpoints; 0 is every iteration",
        &o.checkpoint_every},
       kAnyCount},
      {{"resume", saving, "Continue from the checkpoint if that file exists", &o.resume}},
  };
}

std::vector<OptionRule> paper_rules(PaperOptions& p) {
  const auto number = [](const char* name, const char* help, OptionEntry::Field field,
                         OptionRange range) {
    return OptionRule{{name, "Paper's method", help, field}, range};
  };
  return {
      {{"schedule", "Paper's method", "paper, or theory for mu0 (1 + k)^(-1/3)", &p.schedule},
       {},
       {"paper", "theory"}},
      number("rate", "Final power of k by which mu falls", &p.rate, kFromZero),
      number("log-rate", "Final power of ln k by which mu falls", &p.log_rate, kFromZero),
      number("initial-rate", "First power of k by which mu falls", &p.initial_rate, kFromZero),
      number("plateau", "mu is nearly constant for this many iterations, plus one", &p.plateau,
             kAnyCount),
      number("ramp", "Iterations until the powers reach their final values", &p.ramp, kFromOne),
      number("mu0", "First smoothing parameter", &p.mu0, kAboveZero),
      number("gamma0", "First weight of the objective against the penalty", &p.gamma0, kAboveZero),
      number("gamma-rate", "Power by which gamma falls", &p.gamma_rate, kFromZero),
      number("c1", "Decrease that the line search demands", &p.c1, kAboveZero),
      number("c2", "Step length below which gamma falls, over max(1, gamma0 mu0)", &p.c2,
             kAboveZero),
      number("initial-curvature", "First curvature estimate L", &p.initial_curvature, kAboveZero),
      number("min-curvature", "Least L that a line search starts from", &p.min_curvature,
             kAboveZero),
      number("max-curvature", "Greatest L that a line search starts from", &p.max_curvature,
             kAboveZero),
      number("curvature-growth", "Factor on L after a failed trial", &p.curvature_growth,
             kAboveOne),
      number("secant-floor", "Least root of the secant product that updates L", &p.secant_floor,
             kFromZero),
      number("max-trials", "Failed trials that end the run", &p.max_trials, kFromOne),
      number("stop-tolerance", "Bound in the paper's own stopping test", &p.stop_tolerance,
             kFromZero),
      number("stop-streak", "Iterations in a row that must pass that test", &p.stop_streak,
             kFromOne),
  };
}

std::vector<OptionRule> option_rules(Options& options) {
  std::vector<OptionRule> rules = general_rules(options);
  std::ranges::move(paper_rules(options.paper), std::back_inserter(rules));
  return rules;
}

[[noreturn]] void refuse_option(std::string_view name, std::string_view cause) {
  throw InputError(fmt::format("option {}: {}", name, cause));
}

template <class Number>
bool parse_option_number(std::string_view text, Number& number) {
  if (text.starts_with('+')) text.remove_prefix(1);
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size();
}

/// Reads one option's text into a field of any type.
struct OptionReader {
  std::string_view name;
  std::string_view text;

  [[noreturn]] void expected(std::string_view what) const {
    refuse_option(name, fmt::format("expected {}, not \"{}\"", what, text));
  }

  template <class Whole>
  Whole whole(std::string_view what) const {
    Whole exact = 0;
    if (parse_option_number(text, exact)) return exact;
    double real = 0;  // as in 1e5
    if (!parse_option_number(text, real) || real != std::floor(real) || std::abs(real) > 9e18 ||
        (std::is_unsigned_v<Whole> && real < 0)) {
      expected(what);
    }
    return static_cast<Whole>(real);
  }

  void operator()(double* field) const {
    double value = 0;
    if (!parse_option_number(text, value)) expected("a number");
    *field = value;
  }
  void operator()(Index* field) const { *field = whole<Index>("a whole number"); }
  void operator()(std::optional<Index>* field) const { *field = whole<Index>("a whole number"); }
  void operator()(std::uint64_t* field) const {
    *field = whole<std::uint64_t>("a whole number, zero or more");
  }
  void operator()(std::string* field) const { *field = text; }
  void operator()(bool* field) const {
    std::string word(text);
    for (char& c : word) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
    const bool yes = word == "true" || word == "yes" || word == "on" || word == "1";
    const bool no = word == "false" || word == "no" || word == "off" || word == "0";
    if (!yes && !no) expected("true or false");
    *field = yes;
  }
};

/// Holds a field of any type to its rule.
struct OptionChecker {
  const OptionRule& rule;

  template <class Number>
  void operator()(const Number* field) const {
    const auto value = static_cast<double>(*field);
    if (value >= rule.range.lowest && value <= rule.range.highest) return;
    refuse_option(rule.entry.name, fmt::format("must be {}, not {}", rule.range.in_words, *field));
  }
  void operator()(const std::optional<Index>* field) const {
    if (*field) (*this)(&**field);
  }
  void operator()(const std::string* field) const {
    if (rule.words.empty() || std::ranges::count(rule.words, *field) > 0) return;
    refuse_option(rule.entry.name, unknown_name("value", *field, rule.words));
  }
};

}  // namespace

std::vector<OptionEntry> option_table(Options& options) {
  std::vector<OptionEntry> entries;
  for (OptionRule& rule : option_rules(options)) entries.push_back(std::move(rule.entry));
  return entries;
}

void set_option(Options& options, std::string_view name, std::string_view value) {
  std::string dashed(name);
  std::ranges::replace(dashed, '_', '-');
  std::vector<std::string> known;
  for (const OptionEntry& entry : option_table(options)) {
    if (entry.name == dashed) return std::visit(OptionReader{name, value}, entry.field);
    known.push_back(entry.name);
    // Suggest the spelling that the caller uses.
    if (dashed != name) std::ranges::replace(known.back(), '-', '_');
  }
  throw InputError(unknown_name("option", name, known));
}

std::string_view inner_step_of(const Options& options) {
  const std::string& name = options.inner_step;
  if (name == "bfgs") return "lbfgs";
  if (name == "linearised") return "sqp";
  if (name == "interior") return "interior-point";
  return name;
}

void validate(const Options& options) {
  // The table points into the options, and is only read here.
  for (const OptionRule& rule : option_rules(const_cast<Options&>(options))) {
    std::visit(OptionChecker{rule}, rule.entry.field);
  }
  if (options.resume && options.checkpoint.empty()) {
    refuse_option("resume", "needs the option checkpoint, which names the file");
  }
  if (options.paper.min_curvature > options.paper.max_curvature) {
    refuse_option("min-curvature", "must not exceed max-curvature");
  }
}

}  // namespace sesqm
