#include "evaluate/model_size.h"

#include <array>

#include "kinds/shapes.h"

namespace sesqm {

void ModelSize::size_up() {
  double bytes = local_.objective().bytes();
  double listing = 0;
  double others = 0;
  for (size_t s = 0; s < local_.slices().size(); ++s) {
    const Block& block = local_.problem().constraints[local_.block_of(s)];
    bytes += bytes_in_model(s, block);
    if (!block.oracle) continue;
    const bool lists = local_.slices()[s]->function().has_jacobian() && !block.oracle->hessian;
    (lists ? listing : others) += static_cast<double>(block.oracle->local_rows);
  }
  std::array sums = {bytes, listing, others};
  local_.team().sum(sums);
  const double work_of_sets = local_.overview().sweep_work - local_.overview().bytes;
  model_bytes = sums[0] + work_of_sets;
  listing_rows = sums[1];
  has_other_users_rows = sums[2] > 0;
}

void ModelSize::count_entries() {
  double own = 0;
  for (const auto& slice : local_.slices()) {
    const BlockFunction& function = slice->function();
    for (Row row = 0; function.is_opaque() && row < function.rows(); ++row)
      own += static_cast<double>(function.gradient_entries(row));
  }
  listed_entries = local_.team().sum(own);
}

double ModelSize::bytes_in_model(size_t slice, const Block& block) {
  // Of a priced row, which is seldom screened, and whose kink makes a model take more steps.
  constexpr double kKinkWork = 1000;
  BlockSlice& own = *local_.slices()[slice];
  const BlockFunction& function = own.function();
  const double kinks = own.set().is_priced() ? kKinkWork : 0;
  if (is_affine(block)) return function.traits().bytes + kinks * function.rows();
  // The user's rows are watched for nonconvexity, which only bounds allow.
  if (block.oracle && !own.set().by_rows()) return kInfinity;
  return own.owns_rows() ? 8.0 * function.rows() * function.variables() : 0;
}

}  // namespace sesqm
