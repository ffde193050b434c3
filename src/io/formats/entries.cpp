#include "io/formats/entries.h"

#include <algorithm>
#include <utility>

namespace sesqm {

bool is_large_and_sparse(Index side, std::span<const SparseEntry> coefficients) {
  constexpr Index kMostDensity = 10;
  Index rows = 0;
  for (size_t k = 0; k < coefficients.size(); ++k)
    rows += k == 0 || coefficients[k].row != coefficients[k - 1].row ? 1 : 0;
  return side >= kLeastSparseSide && rows > 0 && kMostDensity * rows <= place_in_triangle(side, 0);
}

Index list_entries(Index side, std::span<SparseEntry> coefficients, Set& set) {
  std::vector<double> ends;
  Index i = 0;
  Index last = -1;
  for (SparseEntry& coefficient : coefficients) {
    while (place_in_triangle(i + 1, 0) <= coefficient.row) ++i;
    if (std::exchange(last, coefficient.row) != coefficient.row)
      ends.insert(ends.end(),
                  {static_cast<double>(i), static_cast<double>(last - place_in_triangle(i, 0))});
    coefficient.row = std::ssize(ends) / 2 - 1;
  }
  const Index rows = std::ssize(ends) / 2;
  set = {.kind = "semidefinite", .entries = Array({rows, 2}, std::move(ends)), .side = side};
  return rows;
}

Array to_array(std::vector<double> values) {
  const Index size = std::ssize(values);
  return {{size}, std::move(values)};
}

Index place_in_triangle(Index i, Index j) {
  const Index row = std::max(i, j);
  return row * (row + 1) / 2 + std::min(i, j);
}

Matrix to_csr(Index rows, Index columns, std::vector<SparseEntry> entries) {
  const auto place = [](const SparseEntry& entry) { return std::pair(entry.row, entry.column); };
  std::ranges::sort(entries, {}, place);
  std::vector<double> data;
  std::vector<double> indices;
  std::vector<Index> row_of;
  for (auto entry = entries.begin(); entry != entries.end();) {
    const auto here = place(*entry);
    double sum = 0;
    for (; entry != entries.end() && place(*entry) == here; ++entry) sum += entry->value;
    if (sum == 0) continue;
    data.push_back(sum);
    row_of.push_back(here.first);
    indices.push_back(here.second);
  }
  Array indptr({rows + 1}, [row_of = std::move(row_of)](Index row, std::span<double> out) {
    auto start = std::ranges::lower_bound(row_of, row);
    for (double& offset : out) {
      offset = start - row_of.begin();
      while (start != row_of.end() && *start == row) ++start;
      ++row;
    }
  });
  return {rows, columns, to_array(std::move(data)), to_array(std::move(indices)),
          std::move(indptr)};
}

}  // namespace sesqm
