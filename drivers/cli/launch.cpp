#include "cli/launch.h"

#include <fmt/format.h>

#include <chrono>
#include <cstdlib>
#include <thread>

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

LauncherClaim read_launcher_claim() {
  if (environment_number("SESQM_SERIAL", 0) != 0) return {};
  // mpirun comes first: inside an allocation, SLURM's variables count its daemons.
  if (in_environment("OMPI_COMM_WORLD_SIZE")) {
    return {environment_number("OMPI_COMM_WORLD_RANK", 0),
            environment_number("OMPI_COMM_WORLD_SIZE", 0)};
  }
  if (in_environment("PMI_SIZE")) {
    return {environment_number("PMI_RANK", 0), environment_number("PMI_SIZE", 0)};
  }
  // A batch script has no step variables, and the shell of `srun --pty` is a person's own.
  if (in_environment("SLURM_PTY_PORT")) return {};
  if (in_environment("SLURM_STEP_NUM_TASKS")) {
    return {environment_number("SLURM_PROCID", 0), environment_number("SLURM_STEP_NUM_TASKS", 0)};
  }
  if (in_environment("PMIX_RANK") || in_environment("PMI_RANK")) return {0, 0};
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
  const LauncherClaim claim = read_launcher_claim();
  if (claim.size == 1) return;
  int size = 1;
  if (!slurm_step_is_out_of_reach()) {
    MPI_Init(&argc, &argv);
    communicator_ = MPI_COMM_WORLD;
    MPI_Comm_size(communicator_, &size);
    MPI_Comm_rank(communicator_, &rank_);
  }
  if (size == 1 && claim.size > 1) {
    unrelated_copies_ = claim.size;
    rank_ = claim.rank;
  }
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
