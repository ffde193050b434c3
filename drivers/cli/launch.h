#pragma once

#include <mpi.h>

namespace sesqm::cli {

/// MPI for the life of the program. One process on its own never starts MPI: that takes a good part
/// of a second, and fails on many login nodes. SESQM_MPI and SESQM_SERIAL overrule the launcher.
class Launch {
 public:
  Launch(int& argc, char**& argv);
  ~Launch();
  Launch(const Launch&) = delete;
  Launch& operator=(const Launch&) = delete;

  /// MPI_COMM_NULL for one process on its own.
  MPI_Comm communicator() const { return communicator_; }
  /// Whether this is the one process that prints.
  bool speaks() const { return speaks_; }

  /// Throws InputError if the launcher started several processes that MPI did not connect.
  void require_one_team() const;
  /// Ends all ranks after a failure that the others know nothing of. Returns if there are none.
  void abort_others(int exit_code) const;

 private:
  MPI_Comm communicator_ = MPI_COMM_NULL;
  bool speaks_ = true;
  int unrelated_copies_ = 0;
};

}  // namespace sesqm::cli
