#include "cli/library_threads.h"

#include <sched.h>

namespace sesqm::cli {
namespace {

cpu_set_t given_cores;
bool cores_are_hidden = false;

// OPENBLAS_NUM_THREADS cannot be set here: the C library has yet to take up its environment.
void hide_cores() {
  if (sched_getaffinity(0, sizeof given_cores, &given_cores) != 0) return;
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  cores_are_hidden = sched_setaffinity(0, sizeof one, &one) == 0;
}

// The loader calls this before the constructors of all libraries.
[[gnu::used, gnu::section(".preinit_array")]] void (*const kBeforeLibraries)() = hide_cores;

}  // namespace

void reclaim_cores() {
  if (cores_are_hidden) sched_setaffinity(0, sizeof given_cores, &given_cores);
}

}  // namespace sesqm::cli
