#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>
#include <fstream>

#include "cli/commands.h"
#include "cli/console.h"
#include "io/atomic_file.h"
#include "report/page.h"
#include "sesqm/sesqm.h"

namespace sesqm::cli {
namespace {

void write_page_file(const std::string& page, const std::string& path) {
  const std::string temporary = fmt::format("{}.{}.tmp", path, getpid());
  std::ofstream file(temporary, std::ios::binary);
  file << page;
  file.close();
  if (file && std::rename(temporary.c_str(), path.c_str()) == 0) return;
  const std::string cause = std::strerror(errno);
  std::remove(temporary.c_str());
  throw Error(fmt::format("{}: cannot be written: {}", path, cause));
}

}  // namespace

int run_report(const Arguments& arguments, MPI_Comm communicator) {
  const Team team(communicator);
  const auto& labels = arguments.labels.empty() ? arguments.results : arguments.labels;
  if (labels.size() != arguments.results.size()) {
    throw InputError(fmt::format("option label: {} for {}; give one for each, or none",
                                 counted(std::ssize(labels), "label"),
                                 counted(std::ssize(arguments.results), "result")));
  }
  require_writable(arguments.output, arguments.results, team);
  team.together([&] {
    if (!team.leads()) return;
    std::vector<Result> results;
    results.reserve(arguments.results.size());
    for (const std::string& path : arguments.results) results.push_back(load_result(path));
    write_page_file(report::render_page(results, labels), arguments.output);
    print(fmt::format("Wrote {}\n", printable(arguments.output)));
  });
  return kExitDone;
}

}  // namespace sesqm::cli
