// At each point and along each axis, the next point less this one; 0 at the far edge.
#include "kinds/operators/operator_kind.h"
#include "linalg/kernels/stencils.h"

namespace sesqm {
namespace {

class DifferenceMap final : public LinearMap {
 public:
  DifferenceMap(const Operator& op, const MapRequest& /*request*/) : grid_(op) {}

  void add_product(const double* x, RowRange rows, double* out) override {
    each_run(rows, [&](const DifferenceRun& run, Index column, Index row) {
      add_differences(run, x + column, out + row);
    });
  }

  void add_transposed(const double* y, RowRange rows, double* sum) override {
    each_run(rows, [&](const DifferenceRun& run, Index column, Index row) {
      add_transposed_differences(run, y + row, sum + column);
    });
  }

 private:
  /// Calls visit(run, its first column, its first row among `rows`).
  void each_run(RowRange rows, auto visit) const {
    const Index axes = std::ssize(grid_.sides);
    const Index grain = axes * grid_.channels;
    const Index last_side = grid_.sides.back();
    for (Index point = rows.begin / grain, end = rows.end / grain; point < end;) {
      const Index inside = std::min(last_side - 1 - point % last_side, end - point);
      DifferenceRun run{std::max<Index>(inside, 1), axes, grid_.channels, {}};
      for (Index axis = axes - 1, stride = 1; axis >= 0; stride *= grid_.sides[axis--]) {
        const bool is_at_edge = point / stride % grid_.sides[axis] == grid_.sides[axis] - 1;
        run.strides[axis] = is_at_edge ? 0 : stride * grid_.channels;
      }
      visit(run, point * grid_.channels, point * grain - rows.begin);
      point += run.points;
    }
  }

  Grid grid_;
};

OperatorSize size_of_differences(const Operator& op) {
  const Grid grid(op);
  const Index grain = std::ssize(grid.sides) * grid.channels;
  return {grid.points * grain, grid.numbers(), grain, 16.0 * grid.points * grain, true};
}

const OperatorKind kDifferences({"differences", {"shape"}, {"channels"}, 3},
                                {Grid::check, size_of_differences, construct<DifferenceMap>});

}  // namespace
}  // namespace sesqm
