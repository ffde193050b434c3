#pragma once

#include <mpi.h>

#include <exception>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "sesqm/array.h"
#include "support/even_share.h"

namespace boost::mpi {
class communicator;
}

namespace sesqm {

/// Refers to a callable for the length of one call. Making it never allocates, so a rank cannot
/// fail on its way into the call that guards against failures.
struct GuardedWork : std::function<void()> {
  template <class Callable>
  GuardedWork(const Callable& work) : std::function<void()>(std::cref(work)) {}
};

/// The ranks that work on one problem, and all that they say to each other. Every member below
/// the first group is collective. A team of one never calls MPI.
class Team {
 public:
  /// MPI_COMM_NULL is this process alone.
  explicit Team(MPI_Comm communicator = MPI_COMM_NULL);

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool leads() const { return rank_ == 0; }
  /// For Fortran libraries, of a team of several ranks.
  int fortran_communicator() const;

  void sum(std::span<double> values) const;
  void max(std::span<double> values) const;
  /// Leaves the sum on `root` alone; the others' values stay as they are.
  void sum_to(std::span<double> values, int root) const;
  double sum(double value) const;
  double max(double value) const;
  /// The sum over the ranks that share this rank's memory.
  double sum_on_node(double value) const;

  void broadcast(std::span<double> values, int root = 0) const;
  void broadcast(std::string& text, int root = 0) const;
  /// All ranks' values in rank order, on rank 0; empty elsewhere.
  std::vector<double> gather(std::span<const double> values) const;
  /// All ranks' values in rank order, on every rank.
  std::vector<double> all_gather(std::span<const double> values) const;
  /// Sends each other rank its count of groups of `width` numbers, in rank order, and receives so.
  void exchange(Index width, const double* sent, std::span<const int> sent_counts, double* received,
                std::span<const int> received_counts) const;

  /// Runs local work, which must make no collective call. If it throws on any rank, all throw.
  void together(const GuardedWork& work) const;
  /// If any rank passes a failure, all throw that of the lowest such rank, as InputError, Error or
  /// Abandoned. On that rank the original exception is nested inside.
  void agree(const std::exception_ptr& failure) const;

  /// Runs work that may make collective calls, and may throw anywhere between them. Each of those
  /// calls first asks whether a rank has failed, and then all ranks leave the work. Returns the
  /// exception on the ranks that threw one. Inside another attempt, it leaves all to that one.
  std::exception_ptr attempt(const GuardedWork& work) const;
  /// Attempts such work. If it throws on any rank, all throw.
  void collectively(const GuardedWork& work) const { agree(attempt(work)); }
  /// That question, for work inside attempt() that is about to enter another library's collective.
  void roll_call() const;

 private:
  /// Sums a few `passengers` in the same reduction.
  bool any_failed(bool failed, std::span<double> passengers = {}) const;

  // Never freed or duplicated, so no destructor is collective.
  std::shared_ptr<const boost::mpi::communicator> communicator_;
  std::shared_ptr<bool> attempting_ = std::make_shared<bool>(false);  ///< shared by all copies
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace sesqm
