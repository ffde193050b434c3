#include "linalg/mumps_factor.h"

#include <dlfcn.h>
#include <dmumps_c.h>
#include <fmt/format.h>

#include <array>
#include <mutex>
#include <utility>

#include "sesqm/error.h"
#include "support/deadline.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

struct MumpsLibrary {
  void (*entry)(DMUMPS_STRUC_C*) = nullptr;
  std::string fault{};  ///< why there is none
};

thread_local std::string mumps_complaint;

bool is_in_program(const char* symbol) { return dlsym(RTLD_DEFAULT, symbol) != nullptr; }

/// The sequential build brings stand-ins for Fortran's MPI, and both builds have the same symbols.
/// So each is kept out of the program's scope, and made to prefer its own where the program has
/// such.
MumpsLibrary open_apart(const std::string& path, bool needs_our_mpi) {
  const bool clashes = is_in_program("mpi_bcast_") || is_in_program("dmumps_c");
  if (clashes && is_in_program("__asan_init")) {
    return {.fault = path + ": needs RTLD_DEEPBIND, which AddressSanitizer forbids"};
  }
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL | (clashes ? RTLD_DEEPBIND : 0));
  void* entry = library == nullptr ? nullptr : dlsym(library, "dmumps_c");
  if (entry == nullptr) return {.fault = dlerror()};
  // On a cluster, the system's MUMPS may belong to another MPI than ours.
  if (needs_our_mpi &&
      dlsym(library, "PMPI_Initialized") != reinterpret_cast<void*>(&PMPI_Initialized)) {
    return {.fault = path + ": was built with another MPI"};
  }
  return {reinterpret_cast<decltype(MumpsLibrary::entry)>(entry)};
}

const MumpsLibrary& mumps_library(bool for_several_ranks) {
  if (for_several_ranks) {
    static const MumpsLibrary parallel = open_apart(SESQM_MUMPS_LIBRARY, true);
    return parallel;
  }
  static const MumpsLibrary sequential = open_apart(SESQM_MUMPS_SEQUENTIAL_LIBRARY, false);
  return sequential;
}

class MumpsFactor final : public SymmetricFactor {
 public:
  MumpsFactor(SparsePattern pattern, const Ordering& ordering, PivotPlan plan, const Team& team)
      : pattern_(std::move(pattern)),
        position_(ordering.position),
        plan_(plan),
        team_(team),
        work_(team.max(mumps_factor_work(ordering, 1))),
        // The factor, and as much again for fronts and their stack.
        bytes_(team.max(20 * ordering.entries + 200 * static_cast<double>(pattern_.side))) {
    for (std::vector<int>* indices : {&pattern_.rows, &pattern_.columns, &position_}) {
      for (int& index : *indices) ++index;
    }
  }

  /// Each rank ends as if it were alone, since after a failure it cannot count on the others.
  ~MumpsFactor() override {
    if (!started_) return;
    mumps_.comm_fortran = fortran_self_;
    call(Job::end);
  }

  std::span<double> values() override {
    values_.resize(pattern_.rows.size());
    return values_;
  }

  std::optional<Index> factor() override {
    values();
    const bool finite = Eigen::Map<Vector>(values_.data(), std::ssize(values_)).allFinite();
    if (team_.max(finite ? 0 : 1) > 0) return std::nullopt;
    if (!started_) analyse();
    bool regular = factor_with_room();
    const bool counts = plan_.search || plan_.keep;
    if (!regular && !counts && !replaces_pivots_) {
      replace_tiny_pivots();
      regular = factor_with_room();
    }
    if (!regular) return std::nullopt;
    return counts ? information(Information::negative_pivots) : plan_.negatives;
  }

  void solve(Vector& right_side) override {
    mumps_.rhs = right_side.data();
    require(run_with_room(Job::solve));
    team_.broadcast(as_span(right_side));
  }

  double work() const override { return work_; }
  double bytes() const override { return bytes_; }

 private:
  // The numbers are those of the MUMPS users' guide.
  enum class Job { end = -2, start = -1, analyse = 1, factor = 2, solve = 3 };
  enum class Control {
    error_stream = 1,
    warning_stream = 2,
    report_stream = 3,
    verbosity = 4,
    matching = 6,
    ordering = 7,
    scaling = 8,
    sequential_root = 13,
    spare_room_percent = 14,
    threads = 16,
    distribution = 18
  };
  enum class Threshold { relative_pivot = 1, static_pivot = 4 };
  enum class Information { status = 1, detail = 2, negative_pivots = 12 };
  static constexpr int kGivenOrdering = 1;
  static constexpr int kIterativeScaling = 7;
  static constexpr int kEntriesOnEveryRank = 3;
  static constexpr std::array kSingular = {-6, -10};
  static constexpr std::array kOutOfMemory = {-5, -7, -13};
  static constexpr std::array kShortOfRoom = {-8, -9, -11, -12, -14, -15, -17, -20};

  int& control(Control which) { return mumps_.icntl[static_cast<int>(which) - 1]; }
  double& threshold(Threshold which) { return mumps_.cntl[static_cast<int>(which) - 1]; }
  int information(Information which) const { return mumps_.infog[static_cast<int>(which) - 1]; }
  static bool is_among(int status, std::span<const int> list) {
    return std::ranges::find(list, status) != list.end();
  }

  int call(Job job) {
    static std::mutex one_at_a_time;  // MUMPS has global state
    const std::scoped_lock lock(one_at_a_time);
    mumps_.job = static_cast<int>(job);
    mumps_library(team_.size() > 1).entry(&mumps_);
    return information(Information::status);
  }

  int run(Job job) {
    // MUMPS cannot be interrupted.
    check_deadline(job == Job::factor ? work_ / team_.size() : 0);
    team_.roll_call();
    return call(job);
  }

  /// Delayed pivots need room that the analysis could not foresee.
  int run_with_room(Job job) {
    constexpr int kMostPercent = 1 << 20;
    int status = run(job);
    while (is_among(status, kShortOfRoom) && control(Control::spare_room_percent) < kMostPercent) {
      control(Control::spare_room_percent) *= 2;
      if (job == Job::solve) require(run(Job::factor));
      status = run(job);
    }
    return status;
  }

  void require(int status) const {
    if (is_among(status, kOutOfMemory)) throw std::bad_alloc();
    if (status >= 0) return;
    throw Error(fmt::format("the sparse factorisation failed: MUMPS reports error {} ({})", status,
                            information(Information::detail)));
  }

  bool factor_with_room() {
    const int status = run_with_room(Job::factor);
    if (is_among(status, kSingular)) return false;
    require(status);
    return true;
  }

  void analyse() {
    mumps_.sym = 2;  // symmetric, and maybe indefinite
    mumps_.par = 1;  // rank 0 works too
    if (team_.size() > 1) {
      mumps_.comm_fortran = team_.fortran_communicator();
      fortran_self_ = Team(MPI_COMM_SELF).fortran_communicator();
    }
    require(run(Job::start));
    started_ = true;
    for (const Control silenced : {Control::error_stream, Control::warning_stream,
                                   Control::report_stream, Control::verbosity}) {
      control(silenced) = 0;
    }
    control(Control::threads) = 1;  // ranks fill the cores, and some builds use OpenMP
    control(Control::matching) = 0;
    control(Control::ordering) = kGivenOrdering;
    control(Control::sequential_root) = 1;  // ScaLAPACK would not count its negative pivots
    control(Control::distribution) = kEntriesOnEveryRank;
    control(Control::scaling) = plan_.search ? kIterativeScaling : 0;
    control(Control::spare_room_percent) = plan_.search ? 100 : 20;
    // A loose threshold delays few pivots, and callers refine their solutions.
    threshold(Threshold::relative_pivot) = plan_.search ? 1e-6 : 0;
    mumps_.n = static_cast<int>(pattern_.side);
    mumps_.nnz_loc = std::ssize(values_);
    mumps_.irn_loc = pattern_.rows.data();
    mumps_.jcn_loc = pattern_.columns.data();
    mumps_.a_loc = values_.data();
    mumps_.perm_in = position_.data();
    require(run(Job::analyse));
  }

  /// Only once a pivot has vanished, since scaling the matrix takes time.
  void replace_tiny_pivots() {
    replaces_pivots_ = true;
    control(Control::scaling) = kIterativeScaling;
    threshold(Threshold::relative_pivot) = 1e-10;
    threshold(Threshold::static_pivot) = 1e-12;
  }

  SparsePattern pattern_;  ///< counted from 1, like the positions
  std::vector<int> position_;
  PivotPlan plan_;
  Team team_;
  double work_;
  double bytes_;
  std::vector<double> values_;
  DMUMPS_STRUC_C mumps_{};
  int fortran_self_ = 0;
  bool started_ = false;
  bool replaces_pivots_ = false;
};

}  // namespace

bool has_mumps(bool for_several_ranks, const Team& team) {
  const MumpsLibrary& library = mumps_library(for_several_ranks);
  if (team.max(library.entry == nullptr ? 1 : 0) == 0) return true;
  mumps_complaint =
      fmt::format("MUMPS could not be opened, so sparse systems are factored {}: {}",
                  for_several_ranks ? "on one rank" : "more slowly or without a search for pivots",
                  library.entry == nullptr ? library.fault : "another rank lacks it");
  return false;
}

std::string take_mumps_complaint() { return std::exchange(mumps_complaint, {}); }

std::unique_ptr<SymmetricFactor> make_mumps_factor(SparsePattern pattern, const Ordering& ordering,
                                                   PivotPlan plan, const Team& team) {
  return std::make_unique<MumpsFactor>(std::move(pattern), ordering, plan, team);
}

// Ranks share the arithmetic, though not perfectly, but little of the overhead.
double mumps_factor_work(const Ordering& ordering, int ranks) {
  const double shared = 1.5 * ordering.operations + 2000 * ordering.entries;
  return shared / std::pow(ranks, 0.8) + 1.2e5 * static_cast<double>(ordering.position.size()) +
         2e7;
}

}  // namespace sesqm
