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
      : Forms(2, variables, rows, lines * variables), lines_(lines) {}

  void evaluate(Row row, std::span<FormRequest> requests) const override {
    std::array<LinePass, kMostRequests> passes;
    for (size_t k = 0; k < requests.size(); ++k) passes[k].length = variables();
    for (Index first = 0; first < lines_; first += kLinesAtOnce) {
      const int count = static_cast<int>(std::min<Index>(kLinesAtOnce, lines_ - first));
      for (size_t k = 0; k < requests.size(); ++k) {
        take_lines(row_start(row) + first * variables(), count, requests[k], passes[k]);
      }
    }
    for (size_t k = 0; k < requests.size(); ++k) finish_adding(passes[k]);
  }

  double norm(Row row) const override { return sum_of_squares(row); }

 private:
  /// The lines before, still in cache, are added to the gradient while these stream in.
  void take_lines(const double* start, int count, FormRequest& request, LinePass& pass) const {
    if (count != pass.count) finish_adding(pass);
    pass.count = count;
    pass.x = request.point->x.data();
    pass.dots = {};
    for (int i = 0; i < count; ++i) {
      pass.dotted[i] = start + i * variables();
      pass.next[i] = pass.dotted[i] + count * variables();
    }
    run(pass);
    for (int i = 0; i < count; ++i) {
      request.value += pass.dots[i] * pass.dots[i];
      pass.weights[i] = 2 * pass.dots[i];
    }
    pass.added = pass.dotted;
    pass.out = request.gradient;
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
