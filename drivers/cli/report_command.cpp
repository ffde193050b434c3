#include <fmt/format.h>

#include "cli/commands.h"
#include "cli/console.h"
#include "io/atomic_file.h"
#include "report/page.h"
#include "sesqm/sesqm.h"

namespace sesqm::cli {
namespace {

void write_page_file(const std::string& page, const std::string& path) {
  if (is_null_device(path)) return;
  AtomicFile file(path);
  check_write(path, file.file().write(0, std::as_bytes(std::span(page))));
  file.commit();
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
