#pragma once

#include <string>
#include <vector>

#include "generate/generate.h"
#include "sesqm/options.h"

namespace sesqm::cli {

enum class Command { print, solve, generate, check, info, convert, report };

/// What the command line asks for. Each command reads the fields that it has flags for.
struct Arguments {
  Command command = Command::print;
  std::string text;  ///< print: the help or the version

  std::string instance;
  std::string output;
  std::string point;  ///< a result file: solve starts from it, check checks it
  std::string stop_file;
  std::vector<double> weights;  ///< solve: those of a path, if one is asked for
  bool quiet = false;
  bool json = false;
  Options options;
  std::vector<std::string> warnings;

  std::string family;
  GeneratorSettings generator;
  int ranks = 0;  ///< info; 0 is as many as are running

  std::vector<std::string> results;
  std::vector<std::string> labels;
};

/// Throws InputError at a mistake of usage.
Arguments parse_arguments(int argc, char** argv);

}  // namespace sesqm::cli
