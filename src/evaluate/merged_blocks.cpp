#include "evaluate/merged_blocks.h"

#include <algorithm>

#include "kinds/sets/coupled_set.h"

namespace sesqm {
namespace {

/// A larger cone has enough work of its own, and faster ways to its Hessian.
constexpr Index kMostRowsOfAMergedBlock = 64;
constexpr size_t kFewestBlocksInARun = 16;

bool is_small_affine_cone(const Block& block, bool radii_may_change) {
  const Set& set = block.set;
  const bool can_be_a_piece = takes_sizes(set) && !set.sizes && !set.entries && !interval_of(set);
  const bool only_linear =
      block.linear.data && is_affine(block) && block.dense.empty() && block.packed.empty();
  const Index rows = block.constant.size();
  return can_be_a_piece && !(radii_may_change && takes_radius(set)) && only_linear && rows > 0 &&
         rows <= kMostRowsOfAMergedBlock;
}

bool are_alike(const Block& a, const Block& b) {
  return a.set.kind == b.set.kind && a.set.norm == b.set.norm && a.set.radius == b.set.radius &&
         a.set.price.size() == b.set.price.size() && a.linear.is_sparse() == b.linear.is_sparse();
}

/// Arrays end to end.
class Chain {
 public:
  /// Adds the entries of `array` from `skipped` on, each raised by `raise`.
  void append(const Array& array, Index skipped = 0, double raise = 0) {
    links_.push_back({array, skipped, raise});
    starts_.push_back(size() + array.size() - skipped);
  }
  Index size() const { return starts_.back(); }
  Array as_vector() && { return {{size()}, std::move(*this)}; }

  void operator()(Index first, std::span<double> out) const {
    for (auto k = std::ranges::upper_bound(starts_, first) - starts_.begin() - 1; !out.empty();
         ++k) {
      const auto& [array, skipped, raise] = links_[k];
      const auto part = out.first(std::min(std::ssize(out), starts_[k + 1] - first));
      array.read(first - starts_[k] + skipped, part);
      if (raise != 0) std::ranges::for_each(part, [by = raise](double& entry) { entry += by; });
      first += std::ssize(part);
      out = out.subspan(part.size());
    }
  }

 private:
  struct Link {
    Array array;
    Index skipped;
    double raise;
  };

  std::vector<Link> links_;
  std::vector<Index> starts_{0};
};

Matrix stack_linear_terms(std::span<const Block> run, Index rows) {
  const Matrix& first = run.front().linear;
  Chain data;
  Chain indices;
  Chain indptr;
  for (const Block& block : run) {
    if (first.is_sparse()) {
      indptr.append(block.linear.indptr, indptr.size() == 0 ? 0 : 1,
                    static_cast<double>(data.size()));
      indices.append(block.linear.indices);
    }
    data.append(block.linear.data);
  }
  if (!first.is_sparse()) return Array({rows, first.columns}, std::move(data));
  return {rows, first.columns, std::move(data).as_vector(), std::move(indices).as_vector(),
          std::move(indptr).as_vector()};
}

}  // namespace

std::vector<size_t> find_runs(const std::vector<Block>& blocks, bool radii_may_change) {
  std::vector<size_t> starts = {0};
  while (starts.back() < blocks.size()) {
    const size_t first = starts.back();
    size_t end = first;
    while (end < blocks.size() && is_small_affine_cone(blocks[end], radii_may_change) &&
           are_alike(blocks[first], blocks[end])) {
      ++end;
    }
    starts.push_back(end - first >= kFewestBlocksInARun ? end : first + 1);
  }
  return starts;
}

Block merge_run(std::span<const Block> run) {
  if (run.size() == 1) return run.front();
  Block merged{.name = run.front().name + " to " + run.back().name, .set = run.front().set};
  std::vector<double> sizes;
  Chain constant;
  Chain price;
  for (const Block& block : run) {
    sizes.push_back(static_cast<double>(block.constant.size()));
    constant.append(block.constant);
    if (block.set.price) price.append(block.set.price);
  }
  merged.set.sizes = Array({std::ssize(run)}, std::move(sizes));
  if (merged.set.price) merged.set.price = std::move(price).as_vector();
  merged.linear = stack_linear_terms(run, constant.size());
  merged.constant = std::move(constant).as_vector();
  return merged;
}

}  // namespace sesqm
