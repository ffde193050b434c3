// Dense tensors are packed as they load, slab by slab: 1/D! of the bytes for every later sweep.
#include <algorithm>

#include "data/packed_forms.h"
#include "kinds/checked_read.h"

namespace sesqm {
namespace {

/// Adds each line of a dense tensor (its last index running) to the coefficients of its monomials.
class TensorPacker {
 public:
  TensorPacker(int order, Index variables, RowRange kept)
      : variables_(variables),
        last_position_(monomial_count(variables, order) - 1),
        kept_(kept),
        later_(variables, order),
        indices_(order - 1) {
    for (int slot = 0; slot < order; ++slot) {
      for (Index j = 0; j < variables; ++j) {
        later_(j, slot) = j + 1 < variables ? monomial_count(variables - 1 - j, order - slot) : 0;
      }
    }
  }

  void add_line(Index line, const double* entries, std::span<double> packed) {
    for (Index& index : indices_) {
      index = line % variables_;
      line /= variables_;
    }
    std::ranges::sort(indices_);
    // Between two of the fixed indices, the running one keeps its slot in the sorted tuple.
    Index j = 0;
    for (Index slot = 0; slot <= std::ssize(indices_); ++slot) {
      const Index base = position_without(slot) - kept_.begin;
      for (const Index end = slot < std::ssize(indices_) ? indices_[slot] : variables_; j < end;
           ++j) {
        const auto position = static_cast<size_t>(base - later_(j, slot));
        if (position < packed.size()) packed[position] += entries[j];
      }
    }
  }

 private:
  Index position_without(Index slot) const {
    Index position = last_position_;
    for (Index k = 0; k < std::ssize(indices_); ++k) {
      position -= later_(indices_[k], k < slot ? k : k + 1);
    }
    return position;
  }

  Index variables_;
  Index last_position_;
  RowRange kept_;
  /// How many monomials agree with one before a slot, and have a larger index than j in it.
  Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic> later_;
  std::vector<Index> indices_;
};

}  // namespace

TermPointer load_dense_tensors(const Array& dense, int order, Index variables,
                               const std::string& place, const TermPart& part) {
  const auto piece = PackedForms::piece_of(order, variables, part.piece, part.pieces);
  auto forms = std::make_shared<PackedForms>(order, variables, part.row_count(), piece);
  TensorPacker packer(order, variables, piece.entries);
  const Index lines = dense.size() / std::max<Index>(1, dense.shape().front()) / variables;
  const Index slab_lines = std::max<Index>(1, kSlabEntries / variables);
  std::vector<double> slab;
  std::vector<double> packed;
  Index local = 0;
  for (const RowRange& range : part.rows) {
    for (Index row = range.begin; row < range.end; ++row) {
      packed.assign(piece.entries.size(), 0.0);
      for (Index first = 0; first < lines; first += slab_lines) {
        const Index count = std::min(slab_lines, lines - first);
        slab.resize(count * variables);
        read_finite(dense, place, (row * lines + first) * variables, slab);
        for (Index k = 0; k < count; ++k) packer.add_line(first + k, &slab[k * variables], packed);
      }
      forms->fill(local++, packed);
    }
  }
  return make_form_term(std::move(forms));
}

}  // namespace sesqm
