// Lists of numbers from every rank, as one list that a checkpoint can hold.
#pragma once

#include "evaluate/local_problem.h"
#include "support/named_numbers.h"

namespace sesqm {

using Lists = std::vector<std::span<const double>>;

/// Collective, and on rank 0: the rank count, and then for each rank the length of its lists, and
/// those lists, each behind its own length.
std::vector<double> gather_lists(Lists lists, const NamedNumbers& more, const LocalProblem& local);
/// Those of each rank, which refer to `numbers`.
std::vector<Lists> lists_in(std::span<const double> numbers);
/// This rank's among those, or null if they are of another rank count.
const Lists* own_lists(const std::vector<Lists>& by_rank, const LocalProblem& local);

/// A rank's last lists, under the names of `like`.
NamedNumbers named_like(NamedNumbers like, const Lists& lists);
std::vector<NamedNumbers> all_named_like(const NamedNumbers& like,
                                         const std::vector<Lists>& by_rank);

}  // namespace sesqm
