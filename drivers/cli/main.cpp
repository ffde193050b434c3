#include <csignal>
#include <cstdlib>
#include <exception>
#include <string_view>

#include "cli/ampl.h"
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/launch.h"
#include "cli/library_threads.h"
#include "cli/path.h"
#include "cli/signals.h"
#include "linalg/dense.h"
#include "sesqm/error.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace sesqm::cli {
namespace {

/// By default malloc hands each large temporary back to the kernel, and faults it in again.
void keep_freed_memory() {
#ifdef __GLIBC__
  constexpr int kLargestKeptBlock = 32 << 20;
  constexpr int kMostKept = 512 << 20;
  mallopt(M_MMAP_THRESHOLD, kLargestKeptBlock);
  mallopt(M_TRIM_THRESHOLD, kMostKept);
#endif
}

int run_command(int argc, char** argv, const Launch& launch) {
  launch.require_one_team();
  MPI_Comm communicator = launch.communicator();
  if (is_ampl_call(argc, argv)) return run_ampl(argc, argv, communicator);
  const Arguments arguments = parse_arguments(argc, argv);
  if (launch.speaks()) {
    for (const std::string& warning : arguments.warnings) print_warning(warning);
  }
  switch (arguments.command) {
    case Command::solve:
      return run_solve(arguments, communicator);
    case Command::generate:
      return run_generate(arguments, communicator);
    case Command::check:
      if (holds_path(arguments.point, communicator)) return run_check_path(arguments, communicator);
      return run_check(arguments, communicator);
    case Command::info:
      return run_info(arguments, communicator);
    case Command::convert:
      return run_convert(arguments, communicator);
    case Command::report:
      return run_report(arguments, communicator);
    case Command::print:
      break;
  }
  if (launch.speaks()) print(arguments.text);
  return kExitDone;
}

/// An Error reaches all ranks, so one of them reports it. Anything else is this rank's alone.
int run_and_report(int argc, char** argv, const Launch& launch) {
  try {
    const int exit_code = run_command(argc, argv, launch);
    if (!output_was_lost()) return exit_code;
    print_error("standard output: could not be written");
  } catch (const InputError& error) {
    if (launch.speaks()) print_error(error.what());
    return kExitBadInput;
  } catch (const Error& error) {
    if (launch.speaks()) print_error(error.what());
  } catch (const std::bad_alloc&) {
    print_error("out of memory; use more nodes");
    launch.abort_others(kExitFailure);
  } catch (const std::exception& error) {
    print_error(error.what());
    launch.abort_others(kExitFailure);
  }
  return kExitFailure;
}

}  // namespace
}  // namespace sesqm::cli

int main(int argc, char** argv) {
  sesqm::cli::reclaim_cores();
  // A closed pipe or a file size limit is a failed write, not the end of a solve.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // Before MPI starts, which on many nodes takes long enough for a signal to arrive.
  if (argc > 1 && std::string_view(argv[1]) == "solve") sesqm::cli::catch_stop_signals();
  const sesqm::cli::Launch launch(argc, argv);
  sesqm::use_one_blas_thread();
  sesqm::cli::keep_freed_memory();
  return sesqm::cli::run_and_report(argc, argv, launch);
}
