#include "cli/launch.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <thread>

#include "io/descriptor.h"
#include "sesqm/error.h"

namespace sesqm::cli {
namespace {

bool in_environment(const char* name) { return std::getenv(name) != nullptr; }

int environment_number(const char* name, int otherwise) {
  const char* text = std::getenv(name);
  return text == nullptr ? otherwise : std::atoi(text);
}

/// What a launcher says that it started.
struct LauncherClaim {
  int rank = 0;
  int size = 1;  ///< 0 if it does not say
};

/// Whether a person typed this command into the shell of `srun --pty`, which is a task of a step.
/// SLURM_PTY_PORT cannot tell, since the steps started from that shell inherit it; but their tasks
/// have no terminal.
bool is_typed_into_a_task() {
  return environment_number("SLURM_TASK_PID", 0) != getpid() &&
         Descriptor("/dev/tty", O_RDONLY).open_error() == 0;
}

LauncherClaim read_launcher_claim() {
  // mpirun comes first: inside an allocation, SLURM's variables count its daemons.
  if (in_environment("OMPI_COMM_WORLD_SIZE")) {
    return {environment_number("OMPI_COMM_WORLD_RANK", 0),
            environment_number("OMPI_COMM_WORLD_SIZE", 0)};
  }
  // Hydra's port mode tells only how many ranks share this node.
  if (in_environment("PMI_PORT") && in_environment("PMI_ID")) {
    const int on_node = environment_number("MPI_LOCALNRANKS", 0);
    return {environment_number("PMI_ID", 0), on_node > 1 ? on_node : 0};
  }
  if (in_environment("PMI_SIZE")) {
    return {environment_number("PMI_RANK", 0), environment_number("PMI_SIZE", 0)};
  }
  // A batch script has no step variables.
  if (in_environment("SLURM_STEP_NUM_TASKS")) {
    if (is_typed_into_a_task()) return {};
    return {environment_number("SLURM_PROCID", 0), environment_number("SLURM_STEP_NUM_TASKS", 0)};
  }
  for (const char* rank : {"PMIX_RANK", "PMI_RANK"}) {
    if (in_environment(rank)) return {environment_number(rank, 0), 0};
  }
  return {};
}

/// Whether MPI cannot connect the tasks of this SLURM step. Open MPI would then abort in MPI_Init,
/// on every task and in words of its own, so the question has to be asked before.
bool slurm_step_is_out_of_reach() {
#ifdef OPEN_MPI
  if (!in_environment("SLURM_STEP_NUM_TASKS") || in_environment("PMIX_RANK")) return false;
  // Without PMIx it takes one of these components, which few builds have.
  int ignored = 0;
  MPI_T_init_thread(MPI_THREAD_SINGLE, &ignored);
  for (const char* component : {"opal_pmix_s1", "opal_pmix_s2", "opal_pmix_cray"}) {
    if (MPI_T_category_get_index(component, &ignored) == MPI_SUCCESS) return false;
  }
  return true;
#else
  return false;
#endif
}

}  // namespace

Launch::Launch(int& argc, char**& argv) {
  const bool forced = environment_number("SESQM_MPI", 0) != 0;
  if (!forced && environment_number("SESQM_SERIAL", 0) != 0) return;
  const LauncherClaim claim = read_launcher_claim();
  if (!forced && claim.size == 1) return;
  int size = 1;
  if (forced || !slurm_step_is_out_of_reach()) {
    MPI_Init(&argc, &argv);
    communicator_ = MPI_COMM_WORLD;
    int rank = 0;
    MPI_Comm_size(communicator_, &size);
    MPI_Comm_rank(communicator_, &rank);
    speaks_ = rank == 0;
  }
  if (size > 1 || (claim.size <= 1 && claim.rank == 0)) return;
  unrelated_copies_ = std::max(claim.size, claim.rank + 1);
  // Where the launcher gives no size, the first copy cannot know of the others.
  speaks_ = claim.rank == (claim.size > 0 ? 0 : 1);
}

Launch::~Launch() {
  // A launcher may kill all ranks once one exits with an error, so rank 0 gets to speak first.
  if (unrelated_copies_ > 0 && !speaks()) std::this_thread::sleep_for(std::chrono::seconds(1));
  if (communicator_ == MPI_COMM_NULL) return;
  MPI_Barrier(communicator_);
  MPI_Finalize();
}

void Launch::require_one_team() const {
  if (unrelated_copies_ == 0) return;
  throw InputError(fmt::format(
      "the launcher started {} unrelated one-rank copies instead of one job; use `srun --mpi=pmix` "
      "or the mpirun of the MPI that sesqm was built with (for separate solves on purpose, set "
      "SESQM_SERIAL=1)",
      unrelated_copies_));
}

void Launch::abort_others(int exit_code) const {
  if (communicator_ != MPI_COMM_NULL) MPI_Abort(communicator_, exit_code);
}

}  // namespace sesqm::cli
