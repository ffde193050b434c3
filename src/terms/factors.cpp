#include <algorithm>

#include "parallel/team.h"
#include "terms/forms.h"
#include "terms/kernels/lines.h"

namespace sesqm {
namespace {

/// |F x|^2, whose gradient is 2 F'(F x).
class Factors final : public Forms {
 public:
  Factors(Index variables, Index rows, Index lines)
      : Forms(2, variables, rows, lines * variables, lines * padded(variables)), lines_(lines) {}

  void fill(Index row, const Coefficients& next) override {
    double* out = row_to_fill(row);
    for (Index line = 0; line < lines_; ++line) {
      out = store_line(next, 0, variables(), padded(variables()), out);
    }
  }

  double norm(Row row) const override { return sum_of_squares(row); }

 private:
  static Index padded(Index variables) { return round_up(variables, granule_for(variables)); }

  // Each pass takes a line from each quarter of the row: four long streams are the fastest to read.
  void accumulate(const double* row, std::span<FormRequest> requests) const override {
    const Index quarter = lines_ / kLinesAtOnce;
    LinePass pass{.length = padded(variables())};
    const auto take = [&](Index first, Index apart, Index count) {
      pass.count = static_cast<int>(count);
      for (int i = 0; i < count; ++i) {
        pass.dotted[i] = pass.added[i] = row + (first + i * apart) * pass.length;
      }
      for (FormRequest& request : requests) take_lines(pass, request);
    };
    for (Index first = 0; first < quarter; ++first) take(first, quarter, kLinesAtOnce);
    if (lines_ % kLinesAtOnce > 0) take(kLinesAtOnce * quarter, 1, lines_ % kLinesAtOnce);
  }

  /// The lines are added to the gradient while they are in cache, and the next ones are fetched.
  static void take_lines(LinePass& pass, FormRequest& request) {
    pass.x = request.point->x();
    pass.out = nullptr;
    pass.dots = {};
    for (int i = 0; i < pass.count; ++i) pass.next[i] = pass.dotted[i] + 2 * kFetchAhead;
    run(pass);
    for (int i = 0; i < pass.count; ++i) {
      request.value += pass.dots[i] * pass.dots[i];
      pass.weights[i] = 2 * pass.dots[i];
      pass.next[i] = pass.dotted[i] + pass.length;
    }
    pass.x = nullptr;
    pass.out = request.point->gradient();
    if (request.with_gradient) run(pass);
  }

  Index lines_;
};

}  // namespace

TermPointer load_factors(const Array& factors, const std::string& place, const TermPart& part) {
  const Index variables = factors.shape()[2];
  const RowRange lines = even_share(factors.shape()[1], part.piece, part.pieces);
  auto forms = std::make_shared<Factors>(variables, part.row_count(), lines.size());
  read_forms(factors, place, part, lines.begin * variables, *forms);
  return make_form_term(std::move(forms));
}

}  // namespace sesqm
