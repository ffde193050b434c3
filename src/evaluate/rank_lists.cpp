#include "evaluate/rank_lists.h"

#include <utility>

namespace sesqm {

std::vector<double> gather_lists(Lists lists, const NamedNumbers& more, const LocalProblem& local) {
  const Team& team = local.team();
  for (const auto& [name, values] : more) lists.emplace_back(values);
  size_t length = 1;
  for (const auto& list : lists) length += 1 + list.size();
  std::vector<double> own;
  own.reserve(1 + length);
  if (team.leads()) own.push_back(team.size());
  own.push_back(static_cast<double>(length));
  for (const auto& list : lists) {
    own.push_back(static_cast<double>(list.size()));
    own.insert(own.end(), list.begin(), list.end());
  }
  return team.size() == 1 ? std::move(own) : team.gather(own);
}

std::vector<Lists> lists_in(std::span<const double> numbers) {
  const auto take = [](std::span<const double>& from, double count) {
    return std::exchange(from, from.subspan(std::lround(count))).first(std::lround(count));
  };
  std::vector<Lists> by_rank(numbers.empty() ? 0 : std::lround(take(numbers, 1).front()));
  for (Lists& lists : by_rank) {
    for (auto own = take(numbers, numbers.front()).subspan(1); !own.empty();) {
      lists.push_back(take(own, 1 + own.front()).subspan(1));
    }
  }
  return by_rank;
}

const Lists* own_lists(const std::vector<Lists>& by_rank, const LocalProblem& local) {
  return std::ssize(by_rank) == local.team().size() ? &by_rank[local.team().rank()] : nullptr;
}

NamedNumbers named_like(NamedNumbers like, const Lists& lists) {
  auto list = lists.end() - std::ssize(like);
  for (auto& [name, values] : like) {
    values.assign(list->begin(), list->end());
    ++list;
  }
  return like;
}

std::vector<NamedNumbers> all_named_like(const NamedNumbers& like,
                                         const std::vector<Lists>& by_rank) {
  std::vector<NamedNumbers> all;
  all.reserve(by_rank.size());
  for (const Lists& lists : by_rank) all.push_back(named_like(like, lists));
  return all;
}

}  // namespace sesqm
