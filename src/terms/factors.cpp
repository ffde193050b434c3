#include <algorithm>

#include "parallel/team.h"
#include "terms/forms.h"
#include "terms/kernels/lines.h"

namespace sesqm {
namespace {

/// How the lines of a row lie in memory: in bundles of `weave`, the last of which may end in a line
/// of zeros.
struct Bundles {
  Bundles(Index variables, Index lines)
      : length(round_up(variables, granule_for(variables))),
        weave(granule_for(variables) > 1 && (lines % kWoven == 0 || lines > 16) ? kWoven : 1),
        count(round_up(lines, weave) / weave) {}

  Index entries() const { return length * weave; }

  Index length;
  int weave;
  Index count;
};

/// |F x|^2, whose gradient is 2 F'(F x).
class Factors final : public Forms {
 public:
  Factors(Index variables, Index rows, Index lines, const Bundles& bundles)
      : Forms(2, variables, rows, lines * variables, bundles.count * bundles.entries()),
        lines_(lines),
        bundles_(bundles) {}

  void fill(Index row, const Coefficients& next) override {
    const int weave = bundles_.weave;
    for (Index line = 0; line < bundles_.count * weave; ++line) {
      store_line(
          next, 0, line < lines_ ? variables() : 0, bundles_.length, weave,
          row_to_fill(row) + line / weave * bundles_.entries() + line % weave * kAlignedEntries);
    }
  }

  double norm(Row row) const override { return sum_of_squares(row); }

 private:
  // A line's weight in the gradient is its own product with x. So each pass adds the lines of the
  // one before, from the cache, while it multiplies its own, and memory never stands idle.
  void accumulate(const double* row, std::span<FormRequest> requests) const override {
    const int streams = static_cast<int>(std::min<Index>(kStreams, bundles_.count));
    const Index passes = round_up(bundles_.count, kStreams) / kStreams;
    std::array<LineNumbers, kMostRequests> weights;
    LinePass pass{.count = streams, .weave = bundles_.weave, .length = bundles_.length};
    for (Index step = 0; step <= passes; ++step) {
      pass.added = pass.dotted;
      const int fresh = step < passes ? aim(row, step, pass) : 0;
      for (size_t k = 0; k < requests.size(); ++k) {
        FormRequest& request = requests[k];
        pass.x = fresh > 0 ? request.point->x() : nullptr;
        pass.out = step > 0 && request.with_gradient ? request.point->gradient() : nullptr;
        if (pass.x == nullptr && pass.out == nullptr) continue;
        if (step > 0) pass.weights = weights[k];
        pass.dots = {};
        run(pass);
        for (int i = 0; i < fresh; ++i) request.value += pass.dots[i] * pass.dots[i];
        for (int i = 0; i < std::ssize(pass.dots); ++i)
          weights[k][i] = i < fresh ? 2 * pass.dots[i] : 0;
      }
    }
  }

  /// Each stream is a quarter of the row. One that has run out repeats the first, to no effect.
  /// Returns how many lines are new.
  int aim(const double* row, Index step, LinePass& pass) const {
    int fresh = 0;
    const Index each = bundles_.count / kStreams;
    const Index longer = bundles_.count % kStreams;
    for (int i = 0; i < pass.count; ++i) {
      const double* start = row + (i * each + std::min<Index>(i, longer)) * bundles_.entries();
      const bool has_more = step < each || i < longer;
      pass.dotted[i] = has_more ? start + step * bundles_.entries() : pass.dotted[0];
      pass.next[i] = start + bundles_.count * bundles_.entries();
      fresh += has_more ? pass.weave : 0;
    }
    return fresh;
  }

  Index lines_;
  Bundles bundles_;
};

}  // namespace

TermPointer load_factors(const Array& factors, const std::string& place, const TermPart& part) {
  const Index variables = factors.shape()[2];
  const RowRange lines = even_share(factors.shape()[1], part.piece, part.pieces);
  auto forms = std::make_shared<Factors>(variables, part.row_count(), lines.size(),
                                         Bundles(variables, lines.size()));
  read_forms(factors, place, part, lines.begin * variables, *forms);
  return make_form_term(std::move(forms));
}

}  // namespace sesqm
