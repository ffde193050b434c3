#include "parallel/team.h"

#include <algorithm>
#include <array>
#include <boost/mpi/collectives/all_reduce.hpp>
#include <boost/mpi/collectives/broadcast.hpp>
#include <boost/mpi/communicator.hpp>
#include <new>
#include <numeric>

#include "sesqm/error.h"
#include "support/deadline.h"

namespace sesqm {
namespace {

/// Unwinds a rank whose own work was sound.
struct OtherRankFailed {};

/// So many numbers can travel with a roll call, which spares a short sum its second reduction.
constexpr size_t kMostPassengers = 7;

/// MPI counts overflow at 2 GiB, so no call moves more than 1 GiB.
template <class Move>
void in_pieces(std::span<double> values, Move move) {
  constexpr size_t kMostEntries = size_t{1} << 27;
  for (size_t done = 0; done < values.size(); done += kMostEntries) {
    move(values.data() + done, static_cast<int>(std::min(kMostEntries, values.size() - done)));
  }
}

/// The message, behind one letter that tells the type.
std::string describe_failure(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const InputError& error) {
    return std::string("I") + error.what();
  } catch (const Abandoned&) {
    return "A";
  } catch (const std::bad_alloc&) {
    return "Eout of memory; use more nodes";
  } catch (const std::exception& error) {
    return std::string("E") + error.what();
  } catch (...) {
    return "Ean exception of unknown type";
  }
}

template <class Failure>
[[noreturn]] void throw_around(const std::string& message, const std::exception_ptr& original) {
  if (!original) throw Failure(message);
  try {
    std::rethrow_exception(original);
  } catch (const Failure& error) {
    // An inner call has agreed on it already.
    if (dynamic_cast<const std::nested_exception*>(&error) != nullptr) throw;
    std::throw_with_nested(Failure(message));
  } catch (...) {
    std::throw_with_nested(Failure(message));
  }
}

}  // namespace

Team::Team(MPI_Comm communicator) {
  if (communicator == MPI_COMM_NULL) return;
  int initialised = 0;
  MPI_Initialized(&initialised);
  if (initialised == 0) throw Error("a communicator was given, but MPI is not initialised");
  communicator_ = std::make_shared<boost::mpi::communicator>(communicator, boost::mpi::comm_attach);
  rank_ = communicator_->rank();
  size_ = communicator_->size();
}

int Team::fortran_communicator() const { return MPI_Comm_c2f(*communicator_); }

void Team::sum(std::span<double> values) const {
  if (size_ == 1) return;
  if (*attempting_ && values.size() <= kMostPassengers) {
    if (any_failed(false, values)) throw OtherRankFailed();
    return;
  }
  roll_call();
  in_pieces(values, [&](double* piece, int count) {
    // Boost.MPI maps only the typed functor onto MPI_SUM.
    boost::mpi::all_reduce(*communicator_, boost::mpi::inplace(piece), count,
                           std::plus<double>());  // NOLINT(modernize-use-transparent-functors)
  });
}

void Team::max(std::span<double> values) const {
  if (size_ == 1) return;
  roll_call();
  in_pieces(values, [&](double* piece, int count) {
    boost::mpi::all_reduce(*communicator_, boost::mpi::inplace(piece), count,
                           boost::mpi::maximum<double>());
  });
}

void Team::sum_to(std::span<double> values, int root) const {
  if (size_ == 1) return;
  roll_call();
  in_pieces(values, [&](double* piece, int count) {
    MPI_Reduce(rank_ == root ? MPI_IN_PLACE : piece, rank_ == root ? piece : nullptr, count,
               MPI_DOUBLE, MPI_SUM, root, *communicator_);
  });
}

double Team::sum(double value) const {
  sum(std::span(&value, 1));
  return value;
}

double Team::max(double value) const {
  max(std::span(&value, 1));
  return value;
}

double Team::sum_on_node(double value) const {
  if (size_ == 1) return value;
  roll_call();
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(*communicator_, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &node);
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, node);
  MPI_Comm_free(&node);
  return value;
}

void Team::broadcast(std::span<double> values, int root) const {
  if (size_ == 1) return;
  roll_call();
  in_pieces(values, [&](double* piece, int count) {
    boost::mpi::broadcast(*communicator_, piece, count, root);
  });
}

void Team::broadcast(std::string& text, int root) const {
  if (size_ == 1) return;
  int length = static_cast<int>(text.size());
  roll_call();
  boost::mpi::broadcast(*communicator_, length, root);
  text.resize(length);
  roll_call();
  boost::mpi::broadcast(*communicator_, text.data(), length, root);
}

std::vector<double> Team::gather(std::span<const double> values) const {
  if (size_ == 1) return {values.begin(), values.end()};
  const std::int64_t own = std::ssize(values);
  std::vector<std::int64_t> sizes(size_);
  roll_call();
  MPI_Allgather(&own, 1, MPI_INT64_T, sizes.data(), 1, MPI_INT64_T, *communicator_);
  const Index total = std::reduce(sizes.begin(), sizes.end());
  if (total > std::numeric_limits<int>::max())
    throw Error(std::to_string(total) + " numbers are too many to gather on one rank");
  const std::vector<int> counts(sizes.begin(), sizes.end());
  std::vector<int> offsets(size_);
  std::exclusive_scan(counts.begin(), counts.end(), offsets.begin(), 0);
  std::vector<double> all(leads() ? total : 0);
  roll_call();
  MPI_Gatherv(values.data(), counts[rank_], MPI_DOUBLE, all.data(), counts.data(), offsets.data(),
              MPI_DOUBLE, 0, *communicator_);
  return all;
}

std::vector<double> Team::all_gather(std::span<const double> values) const {
  std::vector<double> all = gather(values);
  all.resize(static_cast<size_t>(max(static_cast<double>(all.size()))));
  broadcast(all);
  return all;
}

void Team::exchange(Index width, const double* sent, std::span<const int> sent_counts,
                    double* received, std::span<const int> received_counts) const {
  if (size_ == 1) return;
  std::vector<int> sent_from(size_);
  std::vector<int> received_at(size_);
  std::exclusive_scan(sent_counts.begin(), sent_counts.end(), sent_from.begin(), 0);
  std::exclusive_scan(received_counts.begin(), received_counts.end(), received_at.begin(), 0);
  roll_call();
  MPI_Datatype group = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(static_cast<int>(width), MPI_DOUBLE, &group);
  MPI_Type_commit(&group);
  MPI_Alltoallv(sent, sent_counts.data(), sent_from.data(), group, received, received_counts.data(),
                received_at.data(), group, *communicator_);
  MPI_Type_free(&group);
}

void Team::together(const GuardedWork& work) const {
  std::exception_ptr failure;
  try {
    work();
  } catch (...) {
    failure = std::current_exception();
  }
  agree(failure);
}

bool Team::any_failed(bool failed, std::span<double> passengers) const {
  if (size_ == 1) return failed;
  std::array<double, kMostPassengers + 1> words{};
  std::ranges::copy(passengers, words.begin());
  words.back() = failed ? 1 : 0;
  MPI_Allreduce(MPI_IN_PLACE, words.data(), words.size(), MPI_DOUBLE, MPI_SUM, *communicator_);
  std::copy_n(words.begin(), passengers.size(), passengers.begin());
  return words.back() > 0;
}

void Team::roll_call() const {
  if (*attempting_ && any_failed(false)) throw OtherRankFailed();
}

std::exception_ptr Team::attempt(const GuardedWork& work) const {
  if (*attempting_) {
    work();
    return nullptr;
  }
  std::exception_ptr failure;
  *attempting_ = true;
  try {
    work();
    roll_call();
  } catch (const OtherRankFailed&) {
    // That rank returns the cause.
  } catch (...) {
    failure = std::current_exception();
    any_failed(true);
  }
  *attempting_ = false;
  return failure;
}

void Team::agree(const std::exception_ptr& failure) const {
  const int first = size_ - static_cast<int>(max(failure ? size_ - rank_ : 0));
  if (first == size_) return;
  const std::exception_ptr original = first == rank_ ? failure : nullptr;
  std::string text = original ? describe_failure(original) : "";
  broadcast(text, first);
  if (text.front() == 'A') throw Abandoned();
  if (text.front() == 'I') throw_around<InputError>(text.substr(1), original);
  throw_around<Error>(text.substr(1), original);
}

}  // namespace sesqm
