#include "methods/steps/pair_basis.h"

#include <algorithm>

namespace sesqm {

static_assert(kWoven == 2, "a pair is one woven stream");

void PairBasis::reset(Index variables) {
  pairs_ = 0;
  if (variables == variables_) return;
  variables_ = variables;
  // An odd number of cache lines keeps the pairs from falling on the same sets of the cache.
  stride_ = kWoven * round_up(variables, kAlignedEntries) + kAlignedEntries;
  entries_ = Buffer<double>(kMostPairs * stride_);
}

Index PairBasis::place(Index variable, Index column) const {
  return column / 2 * stride_ + column % 2 * kAlignedEntries + woven_place(variable, kWoven);
}

void PairBasis::set(Index pair, Chunk chunk, const Vector& first, const Vector& second) {
  pairs_ = std::max(pairs_, pair + 1);
  double* out = &entries_[place(chunk.first, 2 * pair)];
  Index j = 0;
  for (; j + kAlignedEntries <= chunk.size; j += kAlignedEntries) {
    copy_cache_line(&first[j], out);
    copy_cache_line(&second[j], out + kAlignedEntries);
    out += kWoven * kAlignedEntries;
  }
  std::copy_n(first.data() + j, chunk.size - j, out);
  std::copy_n(second.data() + j, chunk.size - j, out + kAlignedEntries);
}

void PairBasis::select(const std::vector<int>& places) {
  PairBasis selected;
  selected.reset(std::ssize(places));
  selected.pairs_ = pairs_;
  for (Index column = 0; column < columns(); ++column) {
    const double* from = &entries_[place(0, column)];
    double* to = &selected.entries_[selected.place(0, column)];
    for (Index k = 0; k < selected.variables_; ++k) {
      to[woven_place(k, kWoven)] = places[k] < 0 ? 0 : from[woven_place(places[k], kWoven)];
    }
  }
  *this = std::move(selected);
}

template <class Visit>
Index PairBasis::each_pass(Chunk chunk, Visit visit) const {
  constexpr Index kTile = 2048;  // the vector's piece stays in the first cache
  const Index whole = chunk.size - chunk.size % kAlignedEntries;
  for (Index at = 0; at < whole; at += kTile) {
    for (Index pair = 0; pair < pairs_; pair += kStreams) {
      LinePass pass{.count = static_cast<int>(std::min<Index>(kStreams, pairs_ - pair)),
                    .weave = kWoven,
                    .length = std::min(kTile, whole - at)};
      for (int i = 0; i < pass.count; ++i)
        pass.dotted[i] = &entries_[place(chunk.first + at, 2 * (pair + i))];
      visit(pass, at, 2 * pair);
    }
  }
  return whole;
}

void PairBasis::add_products(Chunk chunk, const Eigen::Ref<const Vector>& v,
                             Eigen::Ref<Vector> products) const {
  const Index done = each_pass(chunk, [&](LinePass& pass, Index at, Index column) {
    pass.x = v.data() + at;
    run(pass);
    for (int i = 0; i < kWoven * pass.count; ++i) products[column + i] += pass.dots[i];
  });
  for (Index j = done; j < chunk.size; ++j) add_row(chunk.first + j, v[j], products.data());
}

void PairBasis::project(const Vector& v, Vector& products) const {
  products.setZero(columns());
  add_products({0, variables_}, v, products);
}

void PairBasis::add_combination(Chunk chunk, const Vector& coefficients,
                                Eigen::Ref<Vector> sum) const {
  const Index done = each_pass(chunk, [&](LinePass& pass, Index at, Index column) {
    pass.out = sum.data() + at;
    pass.added = pass.dotted;
    std::copy_n(&coefficients[column], kWoven * pass.count, pass.weights.begin());
    run(pass);
  });
  for (Index j = done; j < chunk.size; ++j) {
    for (Index k = 0; k < columns(); ++k)
      sum[j] += coefficients[k] * entries_[place(chunk.first + j, k)];
  }
}

void PairBasis::persist(const Archive& archive, Index variables) {
  if (archive.restoring()) reset(variables);
  archive("count", pairs_);
  if (pairs_ < 0 || pairs_ > kMostPairs) throw InputError("state: has a wrong number of pairs");
  Eigen::MatrixXd plain(variables_, columns());
  const auto each_entry = [&](auto copy) {
    for (Index k = 0; k < columns(); ++k) {
      for (Index j = 0; j < variables_; ++j) copy(plain(j, k), entries_[place(j, k)]);
    }
  };
  if (!archive.restoring()) each_entry([](double& saved, double held) { saved = held; });
  archive("pairs", plain);
  if (archive.restoring()) each_entry([](double saved, double& held) { held = saved; });
}

}  // namespace sesqm
