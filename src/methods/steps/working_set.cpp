#include "methods/steps/working_set.h"

#include <algorithm>
#include <numeric>

#include "kinds/shapes.h"

namespace sesqm {
namespace {

bool is_separable(const Problem& problem) {
  const RegularizerShape shape = shape_of(problem.regularizer);
  return (shape == RegularizerShape::none || shape == RegularizerShape::magnitudes) &&
         shape_of(problem.domain) == DomainShape::box;
}

}  // namespace

WorkingSet::WorkingSet(const Problem& problem, const Nonsmooth& nonsmooth)
    : problem_(problem), whole_(nonsmooth) {
  // With fewer variables, a whole step stays in the cache and costs little.
  constexpr Index kFewestVariables = 4000;
  const DomainSet& box = nonsmooth.domain();
  const bool holds = !nonsmooth.is_plain_box() || (box.lower().array() > -kInfinity).any() ||
                     (box.upper().array() < kInfinity).any();
  can_restrict_ = problem.variables >= kFewestVariables && is_separable(problem) && holds;
}

std::optional<std::vector<int>> WorkingSet::follow(const Iterate& at, const Vector& scales,
                                                   double curvature) {
  // A set is renewed once so small a part of it moves.
  constexpr Index kShrinkage = 4;
  if (!can_restrict_) return std::nullopt;
  // A whole set stays so once more than these move, and the rest need not be counted.
  const Index most = is_whole() ? at.x.size() / kShrinkage : at.x.size();
  std::vector<int> moving;
  whole_.each_chunk([&](Chunk chunk) {
    if (std::ssize(moving) > most) return;
    steps_ = (1 / curvature) * chunk.of(scales).cwiseAbs2();
    moved_ = chunk.of(at.x) - steps_.cwiseProduct(chunk.of(at.gradient));
    whole_.prox(chunk, moved_, steps_);
    // Every entry is written, and a still one then overwritten: a branch could not be predicted.
    size_t count = moving.size();
    moving.resize(count + chunk.size);
    for (Index k = 0; k < chunk.size; ++k) {
      moving[count] = static_cast<int>(chunk.first + k);
      count += static_cast<size_t>(moved_[k] != at.x[chunk.first + k]);
    }
    moving.resize(count);
  });
  const Index count = std::ssize(moving);
  const bool few = kShrinkage * count <= at.x.size();
  if (count == 0 || count > most) return std::nullopt;
  std::vector<int> wanted;
  std::ranges::set_union(members_, moving, std::back_inserter(wanted));
  if (kShrinkage * count <= std::ssize(wanted)) return change_to(std::move(moving));
  if (wanted.size() == members_.size()) return std::nullopt;
  // Beyond half of all variables, a set saves less than its changes cost.
  if (2 * std::ssize(wanted) > at.x.size()) {
    if (few) return change_to(std::move(moving));
    wanted.resize(at.x.size());
    std::iota(wanted.begin(), wanted.end(), 0);
  }
  return change_to(std::move(wanted));
}

std::vector<int> WorkingSet::change_to(std::vector<int> members) {
  std::vector<int> places = members;
  auto former = members_.begin();
  for (size_t k = 0; !is_whole() && k < members.size(); ++k) {
    while (former != members_.end() && *former < members[k]) ++former;
    const bool was_member = former != members_.end() && *former == members[k];
    places[k] = was_member ? static_cast<int>(former - members_.begin()) : -1;
  }
  members_ = std::ssize(members) == problem_.variables ? std::vector<int>() : std::move(members);
  restrict_nonsmooth();
  return places;
}

void WorkingSet::restrict_nonsmooth() {
  restricted_.reset();
  if (members_.empty()) return;
  const auto own = [&](const Vector& whole) { return Array(Vector(whole(members_))); };
  part_ = {.variables = std::ssize(members_),
           .regularizer = problem_.regularizer,
           .domain = problem_.domain};
  if (Array& weights = part_.regularizer.weights) weights = own(weights.to_vector());
  if (part_.domain.lower) part_.domain.lower = own(whole_.domain().lower());
  if (part_.domain.upper) part_.domain.upper = own(whole_.domain().upper());
  restricted_.emplace(part_);
}

void WorkingSet::persist(const Archive& archive) {
  if (!archive.has("members")) return;
  std::vector<double> members(members_.begin(), members_.end());
  archive("members", members);
  if (!archive.restoring()) return;
  const auto is_variable = [&](double j) { return j >= 0 && j < problem_.variables; };
  if (!std::ranges::all_of(members, is_variable)) throw InputError("state: has a wrong variable");
  members_.assign(members.begin(), members.end());
  restrict_nonsmooth();
}

}  // namespace sesqm
