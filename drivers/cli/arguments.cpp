// The only file that includes CLI11, which is slow to compile.
#include "cli/arguments.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <CLI/CLI.hpp>
#include <charconv>

#include "cli/path.h"
#include "sesqm/error.h"
#include "sesqm/solve.h"
#include "support/names.h"
#include "support/option_table.h"

namespace sesqm::cli {
namespace {

constexpr const char* kAbout =
    "sesqm minimises f(x) + P1(x) - P2(x) over a convex set, subject to c(x) in K.\n"
    "For several ranks, start it with mpirun or srun.\n";

constexpr const char* kExamples = R"(Examples:
  sesqm generate convex problem.h5 --n 200 --m 100
  mpirun -n 2 sesqm solve problem.h5 -o result.h5
  sesqm check problem.h5 result.h5
  sesqm solve --help

Exit codes:
  0  done; for solve and check, the certificate holds
  3  no certificate; the status says why, and the result is written
  2  bad input or usage; nothing is written
  1  anything else)";

/// How the help shows an option's value: its type, and its default if it has one.
struct ValueHelp {
  std::string operator()(const double* field) const { return fmt::format("NUMBER={:g}", *field); }
  std::string operator()(const std::optional<Index>* /*field*/) const { return "N"; }
  std::string operator()(const std::string* field) const {
    return field->empty() ? "FILE" : "WORD=" + *field;
  }
  template <class Whole>
  std::string operator()(const Whole* field) const {
    return fmt::format("N={}", *field);
  }
};

CLI::Option* add_text(CLI::App& app, const std::string& name, const std::string& type,
                      const std::string& help, const std::function<void(const std::string&)>& use) {
  return app.add_option_function<std::string>(name, use, help)->type_name(type);
}

/// An empty path is refused: it is nearly always a shell variable that was never set.
CLI::Option* add_path(CLI::App& app, const std::string& name, std::string& path,
                      const std::string& help) {
  return add_text(app, name, name.starts_with('-') ? "FILE" : "", help,
                  [&path, name](const std::string& text) {
                    if (text.empty()) throw InputError(name + ": the path is empty");
                    path = text;
                  });
}

template <class Whole, class Field>
void add_whole(CLI::App& app, const std::string& name, Field& field, const std::string& help,
               Whole lowest = 0) {
  add_text(app, "--" + name, "N", help, [&field, name, lowest](const std::string& text) {
    Whole value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || value < lowest) {
      throw InputError(fmt::format("option {}: expected a whole number from {} to {}, not \"{}\"",
                                   name, lowest, std::numeric_limits<Whole>::max(), text));
    }
    field = value;
  });
}

CLI::Option* add_table_entry(CLI::App& app, const OptionEntry& entry, Options& options) {
  if (const auto* flag = std::get_if<bool*>(&entry.field)) {
    const std::string names =
        "--" + entry.name + (**flag ? fmt::format(",--no-{}{{false}}", entry.name) : "");
    return app.add_flag(names, **flag, entry.help);
  }
  const std::string type = std::visit(ValueHelp{}, entry.field);
  if (type == "FILE") {
    return add_path(app, "--" + entry.name, *std::get<std::string*>(entry.field), entry.help);
  }
  return add_text(
      app, "--" + entry.name, type, entry.help,
      [&options, name = entry.name](const std::string& text) { set_option(options, name, text); });
}

CLI::App& add_command(CLI::App& app, Arguments& arguments, Command command, const std::string& name,
                      const std::string& help) {
  CLI::App& added = *app.add_subcommand(name, help)->group("Commands");
  added.preparse_callback([&arguments, command](size_t) { arguments.command = command; });
  return added;
}

void add_instance(CLI::App& app, Arguments& arguments) {
  add_path(app, "FILE", arguments.instance, "An instance file, or a file of another known format")
      ->required();
}

void add_json(CLI::App& app, Arguments& arguments) {
  app.add_flag("--json", arguments.json, "Print one JSON object and nothing else");
}

void add_solve(CLI::App& app, Arguments& arguments) {
  CLI::App& solve = add_command(app, arguments, Command::solve, "solve", "Solve a problem");
  add_instance(solve, arguments);
  add_path(solve, "-o,--output", arguments.output, "The result file; without it none is written");
  add_path(solve, "--start", arguments.point, "Start from a result's x and multipliers");
  add_path(solve, "--stop-file", arguments.stop_file, "Stop as for a signal once this file exists");
  add_text(solve, "--path", "WEIGHTS",
           "Solve at each weight of the regulariser: 1,0.5,0.1 or FIRST:LAST:COUNT",
           [&arguments](const std::string& text) { arguments.weights = parse_weights(text); });
  solve.add_flag("-q,--quiet", arguments.quiet, "Print only warnings and errors");
  add_json(solve, arguments);
  for (const OptionEntry& entry : option_table(arguments.options)) {
    add_table_entry(solve, entry, arguments.options)->group(entry.group);
  }
}

void add_generate(CLI::App& app, Arguments& arguments) {
  CLI::App& generate =
      add_command(app, arguments, Command::generate, "generate", "Write a random instance");
  add_path(generate, "FAMILY", arguments.family, fmt::format("{}", fmt::join(family_names(), ", ")))
      ->required();
  add_path(generate, "FILE", arguments.output, "The instance file to write")->required();
  GeneratorSettings& settings = arguments.generator;
  add_whole<std::uint64_t>(generate, "seed", settings.seed, "Seed; by default 1");
  add_whole<Index>(generate, "n", settings.n, "Variables; each family has its own default");
  add_whole<Index>(generate, "m", settings.m, "Rows or cones; each family has its own default");
  add_whole<int>(generate, "order", settings.order, "Degree of the polynomial rows");
  const auto add_word = [&](const char* name, std::optional<std::string>& field, const char* help) {
    add_text(generate, name, "WORD", help, [&field](const std::string& text) { field = text; });
  };
  add_word("--storage", settings.storage, "How the rows are stored, such as dense or packed");
  add_word("--concave", settings.concave, "recovery: the kind of the concave part");
  add_word("--norm", settings.norm, "recovery: the norm of the residual, 1, 2 or inf");
}

void add_inspection(CLI::App& app, Arguments& arguments) {
  CLI::App& check =
      add_command(app, arguments, Command::check, "check", "Recompute a result's certificate");
  add_instance(check, arguments);
  add_path(check, "RESULT", arguments.point, "A result file")->required();
  for (const OptionEntry& entry : option_table(arguments.options)) {
    if (entry.name == "tolerance") add_table_entry(check, entry, arguments.options);
  }
  add_json(check, arguments);

  CLI::App& info = add_command(app, arguments, Command::info, "info",
                               "Show a problem's sizes, kinds and memory");
  add_instance(info, arguments);
  add_whole<int>(info, "ranks", arguments.ranks, "Estimate the memory on this many ranks", 1);
  add_json(info, arguments);
}

void add_conversions(CLI::App& app, Arguments& arguments) {
  CLI::App& convert = add_command(app, arguments, Command::convert, "convert",
                                  "Write a problem as an instance file");
  add_instance(convert, arguments);
  add_path(convert, "OUT", arguments.output, "The instance file to write")->required();

  CLI::App& report =
      add_command(app, arguments, Command::report, "report", "Draw results on one HTML page");
  report.add_option("RESULT", arguments.results, "Result files")->required()->type_name("");
  add_path(report, "-o,--output", arguments.output, "The page to write")->required();
  report.add_option("--label", arguments.labels, "A run's name; give one for each result, or none")
      ->allow_extra_args(false);
}

void refuse_unknown_command(CLI::App& app, const std::string& word) {
  std::vector<std::string> known;
  for (const CLI::App* command : app.get_subcommands({})) known.push_back(command->get_name());
  if (word.starts_with('-') || std::ranges::count(known, word) > 0) return;
  throw InputError(unknown_name("command", word, known));
}

/// CLI11 would list what is left over; the nearest flag is of more use.
void refuse_unknown_flags(const CLI::App& command) {
  std::vector<std::string> known;
  for (const CLI::Option* option : command.get_options()) {
    for (const std::string& name : option->get_lnames()) known.push_back("--" + name);
  }
  for (const std::string& word : command.remaining()) {
    if (!word.starts_with('-') || word == "--") continue;
    const std::string message = unknown_name("option", word.substr(0, word.find('=')), known);
    throw InputError(message.substr(0, message.rfind(" (known:")));
  }
}

void warn_of_idle_options(const CLI::App& solve, Arguments& arguments) {
  const std::string& method = arguments.options.method;
  const std::string idle = method == "paper" ? "Recentred method" : "Paper's method";
  for (const CLI::Option* option : solve.get_options()) {
    if (option->count() == 0 || option->get_group() != idle) continue;
    arguments.warnings.push_back(
        fmt::format("{} has no effect with --method {}", option->get_name(), method));
  }
  if (solve.count("--checkpoint-every") > 0 && arguments.options.checkpoint.empty()) {
    arguments.warnings.emplace_back("--checkpoint-every has no effect without --checkpoint");
  }
}

}  // namespace

Arguments parse_arguments(int argc, char** argv) {
  Arguments arguments;
  CLI::App app(kAbout, "sesqm");
  app.get_formatter()->column_width(36);
  // A script may give defaults and let its caller override them.
  app.option_defaults()->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  app.set_version_flag("--version", "sesqm " + version(), "Print the version and exit");
  app.require_subcommand(0, 1);
  add_solve(app, arguments);
  add_generate(app, arguments);
  add_inspection(app, arguments);
  add_conversions(app, arguments);
  app.get_subcommand("report")->get_option("RESULT")->take_all();
  app.get_subcommand("report")->get_option("--label")->take_all();
  app.footer(kExamples);

  if (argc > 1) refuse_unknown_command(app, argv[1]);
  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForVersion& request) {
    arguments.text = std::string(request.what()) + '\n';
  } catch (const CLI::Success&) {
    arguments.text = app.help();
  } catch (const CLI::ParseError& error) {
    const CLI::App& command = app.get_subcommands().empty() ? app : *app.get_subcommands().front();
    refuse_unknown_flags(command);
    throw InputError(fmt::format("{}; see sesqm {}--help", error.what(),
                                 &command == &app ? "" : command.get_name() + ' '));
  }
  if (!arguments.text.empty()) {
    arguments.command = Command::print;
    return arguments;
  }
  if (arguments.command == Command::print) throw InputError("no command given; see sesqm --help");
  validate(arguments.options);
  if (arguments.command == Command::solve) {
    warn_of_idle_options(*app.get_subcommand("solve"), arguments);
  }
  return arguments;
}

}  // namespace sesqm::cli
