#include "cli/path.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>
#include <ranges>
#include <set>

#include "cli/commands.h"
#include "cli/console.h"
#include "cli/json_output.h"
#include "io/hdf5/node.h"
#include "parallel/team.h"
#include "sesqm/sesqm.h"
#include "support/point_of.h"

namespace sesqm::cli {
namespace {

using PathJson = nlohmann::ordered_json;

constexpr double kMostWeights = 1e5;

[[noreturn]] void refuse_weights(const std::string& text) {
  throw InputError(fmt::format(
      "option path: expected weights that are not negative, as in 1,0.5,0.1, or FIRST:LAST:COUNT "
      "with positive ends and a count from 2 to {}, not \"{}\"",
      kMostWeights, text));
}

std::vector<double> weights_between(const std::string& text, char separator) {
  std::vector<double> numbers;
  for (const auto word : std::views::split(text, separator)) {
    const std::string_view digits(word.begin(), word.end());
    double& number = numbers.emplace_back();
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
    if (error != std::errc() || end != digits.data() + digits.size() || !std::isfinite(number) ||
        number < 0)
      refuse_weights(text);
  }
  return numbers;
}

bool is_solved_point(const Result& point) { return point.status == Status::solved; }

PathJson with_weight(const std::string& json, double weight) {
  PathJson object = PathJson::parse(json);
  object["weight"] = weight;
  return object;
}

std::string in_ascii(const PathJson& json) {
  return json.dump(2, ' ', /*ensure_ascii=*/true) + '\n';
}

}  // namespace

std::vector<double> parse_weights(const std::string& text) {
  if (text.empty()) refuse_weights(text);
  if (text.find(':') == std::string::npos) return weights_between(text, ',');
  const std::vector<double> range = weights_between(text, ':');
  if (range.size() != 3 || range[0] == 0 || range[1] == 0 || range[2] != std::floor(range[2]) ||
      range[2] < 2 || range[2] > kMostWeights)
    refuse_weights(text);
  std::vector<double> weights(std::lround(range[2]));
  for (size_t k = 0; k < weights.size(); ++k) {
    const double share = static_cast<double>(k) / (range[2] - 1);
    weights[k] = std::pow(range[0], 1 - share) * std::pow(range[1], share);
  }
  return weights;
}

Result solve_path(const Problem& problem, const std::vector<double>& weights, Options options,
                  bool show, MPI_Comm communicator) {
  if (problem.regularizer.kind == Regularizer{}.kind)
    throw InputError(problem.source + ": regularizer: is missing, and --path varies its weight");
  const bool live = show && output_is_terminal() && Team(communicator).leads();
  const auto draw = [live](const std::string& line) {
    if (live) print(fmt::format("\r{}\x1b[K", line));
  };
  size_t begun = 0;
  if (show) {
    options.on_iteration = [&](const Iteration& line, const Vector& /*x*/) {
      if (line.iteration == 0) draw(fmt::format("weight {} of {}", ++begun, weights.size()));
      return true;
    };
  }
  std::set<std::string> told;
  options.on_warning = [&](const std::string& message) {
    draw("");
    if (told.insert(message).second) print_warning(message);
  };
  std::vector<Result> points = Solver(problem, communicator).path(weights, options);
  draw("");
  Result result = points.back();
  result.path = std::move(points);
  return result;
}

bool is_solved_path(const Result& result, size_t weights) {
  return result.path.size() == weights && std::ranges::all_of(result.path, is_solved_point);
}

std::string path_text(const Result& result, size_t weights) {
  std::string text = fmt::format("\n{:>12} {:>16} {:>9} {:>7} {:>8}  {}\n", "weight", "objective",
                                 "nonzero", "iter", "seconds", "status");
  for (const Result& point : result.path) {
    text += fmt::format("{:>12.6g} {:>16.9g} {:>9} {:>7} {:>8.2f}  {}\n", point.weight,
                        point.certificate.objective, (point.x.array() != 0).count(),
                        point.iterations, point.solve_seconds, to_string(point.status));
  }
  text +=
      fmt::format("\nSolved at {} of {}.\n", std::ranges::count_if(result.path, is_solved_point),
                  counted(static_cast<Index>(weights), "weight"));
  const auto unsolved = std::ranges::find_if_not(result.path, is_solved_point);
  const Result& told = unsolved == result.path.end() ? result : *unsolved;
  if (told.message.empty()) return text;
  return text + fmt::format("At weight {:g}: {}\n", told.weight, printable(told.message));
}

std::string path_json(const Result& result, const std::string& file) {
  PathJson json = with_weight(summary_json(result, file), result.weight);
  for (const Result& point : result.path)
    json["path"].push_back(with_weight(summary_json(point, file), point.weight));
  return in_ascii(json);
}

bool holds_path(const std::string& file, MPI_Comm communicator) {
  const Team team(communicator);
  bool holds = false;
  try {
    holds = team.leads() && hdf5::Node::open(file).find("path/0");
  } catch (const InputError&) {
    holds = false;  // The plain check says what is wrong with it.
  }
  return team.max(holds ? 1.0 : 0.0) > 0;
}

int run_check_path(const Arguments& arguments, MPI_Comm communicator) {
  const Team team(communicator);
  Problem problem = load_and_warn(arguments.instance, communicator);
  Result stored;
  team.together([&] { stored = load_result(arguments.point); });
  const double tolerance = arguments.options.tolerance;
  std::string table =
      fmt::format("{:>12} {:>16} {:>9}  certified\n", "weight", "objective", "violation");
  PathJson points = PathJson::array();
  size_t certified = 0;
  for (const Result& point : stored.path) {
    problem.regularizer.weight = point.weight;
    Certificate found;
    std::optional<CheckedBound> bound;
    try {
      found = check(problem, point_of(point), communicator);
      bound = check_stated_bound(problem, point, communicator);
    } catch (const InputError& error) {
      blame_point_file(error, arguments.point);
    }
    const bool is_certified = found.holds(tolerance) && (!bound || bound->holds);
    certified += is_certified ? 1 : 0;
    table += fmt::format("{:>12.6g} {:>16.9g} {:>9.2e}  {}\n", point.weight, found.objective,
                         found.violation, is_certified ? "yes" : "no");
    points.push_back(with_weight(check_json(found, tolerance, bound), point.weight));
  }
  const bool holds = certified == stored.path.size();
  if (team.leads() && arguments.json) {
    print(in_ascii({{"certified", holds}, {"tolerance", tolerance}, {"path", points}}));
  } else if (team.leads()) {
    print(fmt::format("{}\nThe certificate holds to {:g} at {} of {}.\n", table, tolerance,
                      certified, counted(std::ssize(stored.path), "weight")));
  }
  return holds ? kExitDone : kExitNoCertificate;
}

}  // namespace sesqm::cli
