#include "api/conflict.h"

#include <algorithm>
#include <limits>

#include "kinds/restriction.h"
#include "kinds/sets/coupled_set.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// A row that stands alone, or one cone or ball.
struct Piece {
  size_t block = 0;
  RowRange rows;
  double weight = 0;       ///< its largest multiplier
  bool is_needed = false;  ///< whether the others were shown to have a common point

  std::pair<size_t, Index> place() const { return {block, rows.begin}; }
};

bool has_single_rows(const Set& set) {
  return shape_of(set) == SetShape::interval && !takes_radius(set);
}

/// Finds the piece that a row of one block lies in.
class PieceFinder {
 public:
  explicit PieceFinder(const Block& block) {
    if (has_single_rows(block.set)) return;
    starts_ = {0};
    for (const double size : block.set.sizes.to_vector())
      starts_.push_back(starts_.back() + std::lround(size));
    if (!block.set.sizes) starts_ = piece_starts(block.set, block.constant.size());
  }

  RowRange operator()(Index row) const {
    if (starts_.empty()) return {row, row + 1};
    const auto end = std::ranges::upper_bound(starts_, row);
    return {end[-1], *end};
  }

 private:
  std::vector<Index> starts_;
};

/// Joins the entries of one piece, and keeps the `most` heaviest, first.
void tidy(std::vector<Piece>& pieces, size_t most) {
  std::ranges::sort(pieces, {}, [](const Piece& p) { return std::pair(p.place(), -p.weight); });
  const auto repeats = std::ranges::unique(pieces, {}, &Piece::place);
  pieces.erase(repeats.begin(), repeats.end());
  std::ranges::stable_sort(pieces, std::greater(), &Piece::weight);
  pieces.resize(std::min(pieces.size(), most));
}

/// The pieces whose multipliers are not zero, on any rank.
std::vector<Piece> support_of(const Problem& problem, const std::vector<Multipliers>& multipliers,
                              size_t most, const Team& team) {
  std::vector<Piece> pieces;
  for (size_t b = 0; b < multipliers.size(); ++b) {
    if (multipliers[b].values.isZero(0)) continue;
    const PieceFinder piece_of(problem.constraints[b]);
    const double* y = multipliers[b].values.data();
    for (const RowRange& range : multipliers[b].held) {
      for (Index row = range.begin; row < range.end; ++row, ++y) {
        if (*y != 0) pieces.push_back({b, piece_of(row), std::abs(*y)});
      }
    }
  }
  tidy(pieces, most);
  std::vector<double> numbers;
  for (const auto& [block, rows, weight, needed] : std::exchange(pieces, {})) {
    numbers.insert(numbers.end(), {static_cast<double>(block), static_cast<double>(rows.begin),
                                   static_cast<double>(rows.end), weight});
  }
  numbers = team.all_gather(numbers);
  for (auto at = numbers.begin(); at != numbers.end(); at += 4)
    pieces.push_back({static_cast<size_t>(at[0]), {std::lround(at[1]), std::lround(at[2])}, at[3]});
  tidy(pieces, most);
  return pieces;
}

/// The question whether some pieces and the domain have a common point.
class Subproblem {
 public:
  Subproblem(const Problem& whole, std::vector<Piece> pieces)
      : problem_{.variables = whole.variables, .groups = whole.groups, .domain = whole.domain} {
    std::ranges::sort(pieces, {}, &Piece::place);
    for (const Piece& piece : pieces) rows_[piece.block].push_back(piece.rows);
    for (const auto& [block, rows] : rows_)
      problem_.constraints.push_back(restricted(whole.constraints[block], rows));
  }

  const Problem& problem() const { return problem_; }

  /// A result's multipliers as those of the whole problem.
  std::vector<Multipliers> widened(const Result& result, size_t blocks) const {
    std::vector<Multipliers> all(blocks);
    auto found = result.multipliers.begin();
    for (const auto& [block, rows] : rows_) all[block] = {.values = found++->values, .held = rows};
    return all;
  }

 private:
  Problem problem_;
  std::map<size_t, std::vector<RowRange>> rows_;  ///< by block
};

Point point_of(const Problem& problem, const Vector& x, const std::vector<Multipliers>& blocks) {
  Point point{x};
  for (size_t b = 0; b < blocks.size(); ++b) {
    if (blocks[b].held.empty()) continue;
    Vector all = Vector::Zero(problem.constraints[b].constant.size());
    Index next = 0;
    for (const RowRange& range : blocks[b].held) {
      all.segment(range.begin, range.size()) = blocks[b].values.segment(next, range.size());
      next += range.size();
    }
    point.multipliers[problem.constraints[b].name] = all;
  }
  return point;
}

}  // namespace

std::vector<Violation> members_of_proof(const Problem& problem,
                                        const std::vector<Multipliers>& multipliers,
                                        const Vector& normals, const Team& team) {
  constexpr size_t kMostListed = 1000;
  std::vector<Violation> members;
  for (const auto& [block, rows, weight, needed] :
       support_of(problem, multipliers, kMostListed, team)) {
    const Block& given = problem.constraints[block];
    const bool is_whole = rows.size() == given.constant.size() && !has_single_rows(given.set);
    members.push_back({given.name, is_whole ? -1 : rows.begin, weight});
  }
  std::vector<Violation> bounds;
  const bool is_box = shape_of(problem.domain) == DomainShape::box;
  if (!is_box && !normals.isZero(0)) bounds.push_back({"domain", -1, largest_magnitude(normals)});
  for (Index j = 0; is_box && j < normals.size(); ++j) {
    if (normals[j] != 0)
      bounds.push_back({normals[j] > 0 ? "domain/lower" : "domain/upper", j, std::abs(normals[j])});
  }
  std::ranges::stable_sort(bounds, std::greater(), &Violation::amount);
  members.insert(members.end(), bounds.begin(),
                 bounds.begin() + std::min(bounds.size(), kMostListed));
  return members;
}

// Chinneck and Dravnieks's deletion filter. It drops the lightest pieces, many at a time while that
// succeeds, and with them all that the next proof does not use.
Conflict find_conflict(const Problem& problem, const std::vector<Multipliers>& multipliers,
                       const std::function<Result(const Problem&)>& solve, const Team& team) {
  constexpr size_t kAll = std::numeric_limits<size_t>::max();
  Conflict conflict;
  std::vector<Piece> open;
  team.collectively([&] { open = support_of(problem, multipliers, kAll, team); });
  std::vector<Piece> kept;
  for (size_t dropped = open.size() / 2; !open.empty();) {
    dropped = std::clamp<size_t>(dropped, 1, (open.size() + 1) / 2);
    std::vector<Piece> rest(open.begin(), open.end() - dropped);
    rest.insert(rest.end(), kept.begin(), kept.end());
    std::optional<Subproblem> subproblem;
    team.together([&] { subproblem.emplace(problem, std::move(rest)); });
    const Result result = solve(subproblem->problem());
    if (result.status == Status::time_limit || result.status == Status::interrupted) break;
    if (result.certificate.proves_infeasible) {
      const std::vector<Multipliers> proof = subproblem->widened(result, multipliers.size());
      conflict.proof = point_of(problem, result.x, proof);
      open = support_of(problem, proof, kAll, Team());
      std::erase_if(kept, [&](const Piece& piece) {
        const auto same = std::ranges::find(open, piece.place(), &Piece::place);
        if (same == open.end()) return true;
        open.erase(same);
        return false;
      });
      dropped *= 2;
    } else if (dropped > 1) {
      dropped /= 2;
    } else {
      kept.push_back(open.back());
      kept.back().is_needed = result.status == Status::solved;
      open.pop_back();
    }
  }
  conflict.size = std::ssize(kept) + std::ssize(open);
  conflict.doubts = std::ssize(open) + std::ranges::count(kept, false, &Piece::is_needed);
  return conflict;
}

}  // namespace sesqm
