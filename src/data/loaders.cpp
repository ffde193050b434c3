#include "data/loaders.h"

#include <fmt/format.h>

#include "data/losses.h"

namespace sesqm {

void load_terms(const Block& block, Index variables, const std::string& place,
                const TermPart& whole_rows, const TermPart& coefficients,
                const std::function<void(TermPointer, const TermPart&)>& add) {
  if (block.linear) add(load_linear(block.linear, place + "linear", whole_rows), whole_rows);
  if (block.factors) {
    add(load_factors(block.factors, place + "factors", coefficients), coefficients);
  }
  const auto add_tensors = [&](const std::map<int, Array>& tensors, const char* name, auto load) {
    for (const auto& [order, array] : tensors) {
      const std::string path = fmt::format("{}{}{}", place, name, order);
      if (order == 1) add(load_dense_rows(array, path, whole_rows), whole_rows);
      if (order > 1) add(load(array, order, variables, path, coefficients), coefficients);
    }
  };
  add_tensors(block.dense, "dense", load_dense_tensors);
  add_tensors(block.packed, "packed", load_packed);
  if (block.monomials.row) {
    add(load_monomials(block.monomials, variables, block.constant.size(), place + "monomials",
                       coefficients),
        coefficients);
  }
  for (const Loss& loss : block.losses) {
    add(load_loss(loss, block.constant.size(), place + "losses/" + loss.name, coefficients),
        coefficients);
  }
}

}  // namespace sesqm
