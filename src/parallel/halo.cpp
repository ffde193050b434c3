#include "parallel/halo.h"

#include <algorithm>

namespace sesqm {
namespace {

/// Joins the lists, each sorted and without its repeats, and notes their lengths.
std::vector<int> join_as_sets(std::vector<std::vector<int>>& lists, std::vector<int>& counts) {
  std::vector<int> all;
  for (std::vector<int>& list : lists) {
    std::ranges::sort(list);
    const size_t before = all.size();
    std::ranges::unique_copy(list, std::back_inserter(all));
    counts.push_back(static_cast<int>(all.size() - before));
  }
  return all;
}

}  // namespace

Halo::Halo(const Team& team, Index vertices, std::span<const int> first,
           std::span<const int> second)
    : team_(team), own_(even_share(vertices, team.rank(), team.size())) {
  std::vector<Index> ends(team.size());
  for (int rank = 0; rank < team.size(); ++rank)
    ends[rank] = even_share(vertices, rank, team.size()).end;
  std::vector<std::vector<int>> copied(team.size());
  std::vector<std::vector<int>> sent(team.size());
  for (size_t e = 0; e < first.size(); ++e) {
    if (owns(first[e]) == owns(second[e])) continue;
    const int other = owns(first[e]) ? second[e] : first[e];
    const auto rank = std::ranges::upper_bound(ends, other) - ends.begin();
    copied[rank].push_back(other);
    sent[rank].push_back(place_of(owns(first[e]) ? first[e] : second[e]));
  }
  copied_ = join_as_sets(copied, copied_counts_);
  sent_ = join_as_sets(sent, sent_counts_);
}

int Halo::place_of(int vertex) const {
  if (owns(vertex)) return static_cast<int>(vertex - own_.begin);
  return static_cast<int>(std::ranges::lower_bound(copied_, vertex) - copied_.begin() +
                          own_.size());
}

void Halo::exchange(Index width, Vector& numbers) {
  outbox_.resize(width * std::ssize(sent_));
  for (Index k = 0; k < std::ssize(sent_); ++k)
    outbox_.segment(width * k, width) = numbers.segment(width * sent_[k], width);
  team_.exchange(width, outbox_.data(), sent_counts_, numbers.data() + width * own_.size(),
                 copied_counts_);
}

}  // namespace sesqm
