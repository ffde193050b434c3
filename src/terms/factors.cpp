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
    const Index length = padded(variables());
    const Index quarter = lines_ / kLinesAtOnce;
    std::array<LinePass, kMostRequests> passes;
    const auto take = [&](Index first, Index apart, Index count) {
      for (size_t k = 0; k < requests.size(); ++k) {
        passes[k].length = length;
        take_lines(row + first * length, apart * length, static_cast<int>(count), requests[k],
                   passes[k]);
      }
    };
    for (Index first = 0; first < quarter; ++first) take(first, quarter, kLinesAtOnce);
    if (lines_ % kLinesAtOnce > 0) take(kLinesAtOnce * quarter, 1, lines_ % kLinesAtOnce);
    for (size_t k = 0; k < requests.size(); ++k) finish_adding(passes[k]);
  }

  /// The lines before, still in cache, are added to the gradient while these stream in.
  static void take_lines(const double* start, Index apart, int count, FormRequest& request,
                         LinePass& pass) {
    if (count != pass.count) finish_adding(pass);
    pass.count = count;
    pass.x = request.point->x();
    pass.dots = {};
    for (int i = 0; i < count; ++i) {
      pass.dotted[i] = start + i * apart;
      pass.next[i] = pass.dotted[i] + kFetchAhead;
    }
    run(pass);
    for (int i = 0; i < count; ++i) {
      request.value += pass.dots[i] * pass.dots[i];
      pass.weights[i] = 2 * pass.dots[i];
    }
    pass.added = pass.dotted;
    pass.out = request.with_gradient ? request.point->gradient() : nullptr;
  }

  static void finish_adding(LinePass& pass) {
    pass.x = nullptr;
    if (pass.out != nullptr) run(pass);
    pass.out = nullptr;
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
