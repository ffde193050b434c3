#include <algorithm>
#include <utility>

#include "data/forms.h"
#include "support/even_share.h"

namespace sesqm {
namespace {

/// |F x|^2, whose gradient is 2 F'(F x).
///
/// The lines of F are dealt into four streams, each of which runs on from one row into the next.
/// A stream has the same number of woven bundles as the others, and then its part of the odd lines.
class Factors final : public Forms {
 public:
  Factors(Index variables, Index rows, Index lines)
      : Forms(2, variables, rows, lines * variables, lines * padded(variables)),
        length_(padded(variables)),
        weave_(granule_for(variables) > 1 ? kWoven : 1),
        bundles_(lines / (Index{kStreams} * weave_)),
        odd_lines_(lines % (Index{kStreams} * weave_)) {
    for (Index i = 0, first = 0; i < kStreams; ++i) {
      const Index odd = (odd_lines_ + kStreams - 1 - i) / kStreams;
      streams_[i] = {first, (bundles_ * weave_ + odd) * length_};
      first += rows * streams_[i].stride;
    }
  }

  /// 2 F'F is the sum of the lines' outer products.
  bool add_hessian(Rows rows, const double* y, const Vector& /*x*/,
                   HessianSum& sum) const override {
    Vector line(variables());
    for (size_t k = 0; k < rows.size(); ++k) {
      if (y[k] == 0) continue;
      each_line(rows[k], [&](Index start, int weave) {
        for (Index j = 0; j < variables(); ++j) line[j] = entries()[start + woven_place(j, weave)];
        sum.add_outer(line, 2 * y[k]);
      });
    }
    return true;
  }

  // BLAS does about three operations while two bytes stream.
  double hessian_work() const override {
    return static_cast<double>(row_entries()) * (2 * static_cast<double>(variables()) / 3 + 40);
  }

 private:
  struct Stream {
    Index first = 0;
    Index stride = 0;  ///< from row to row
  };

  static Index padded(Index variables) { return round_up(variables, granule_for(variables)); }

  /// Where a row's stream is after so many lines.
  Index place(Row row, Index stream, Index lines) const {
    return streams_[stream].first + row * streams_[stream].stride + lines * length_;
  }
  StreamStarts starts(Row row, Index lines) const {
    StreamStarts found;
    for (int i = 0; i < kStreams; ++i) found[i] = entries() + place(row, i, lines);
    return found;
  }

  /// Calls visit(where it starts, its weave) for a row's lines, in the order of a file.
  template <class Visit>
  void each_line(Row row, Visit visit) const {
    for (int i = 0; i < kStreams; ++i) {
      for (Index line = 0; line < bundles_ * weave_; ++line) {
        visit(place(row, i, line - line % weave_) + line % weave_ * kAlignedEntries, weave_);
      }
    }
    for (Index odd = 0; odd < odd_lines_; ++odd) {
      visit(place(row, odd % kStreams, bundles_ * weave_ + odd / kStreams), 1);
    }
  }

  double store(Row row, const Coefficients& next) override {
    double squares = 0;
    each_line(row, [&](Index start, int weave) {
      squares += store_line(next, 0, variables(), length_, weave, entries() + start);
    });
    return squares;
  }

  double norm_from(double squares) const override { return squares; }

  // A line's weight in the gradient is its own product with x. So each pass adds the lines of the
  // one before, from the cache, while it multiplies its own, and memory never stands idle. The
  // pass that adds a row's last lines multiplies the first of the next row.
  double accumulate(Row row, FormPoint& point, double* gradient, Row next) const override {
    double value = 0;
    LinePass pass{.count = kStreams, .weave = weave_, .length = length_};
    for (Index bundle = 0; bundle < bundles_; ++bundle) {
      pass.added = std::exchange(pass.dotted, starts(row, bundle * weave_));
      if (bundle == 0 && point.begun == row) {
        pass.dots = point.first_dots;
      } else {
        run_halves(point.x(), bundle > 0 ? gradient : nullptr, pass);
      }
      take_dots(pass, value);
    }
    for (Index odd = 0; odd < odd_lines_; odd += kStreams) {
      LinePass rest{.count = static_cast<int>(std::min<Index>(kStreams, odd_lines_ - odd)),
                    .length = length_};
      rest.added = rest.dotted = starts(row, bundles_ * weave_ + odd / kStreams);
      run_halves(point.x(), nullptr, rest);
      take_dots(rest, value);
      run_halves(nullptr, gradient, rest);
    }
    if (bundles_ == 0) return value;
    pass.added = std::exchange(pass.dotted, starts(next == kNoRow ? row : next, 0));
    run_halves(next != kNoRow ? point.x() : nullptr, gradient, pass);
    point.begun = next;
    point.first_dots = pass.dots;
    return value;
  }

  static void run_halves(const double* x, double* gradient, LinePass& pass) {
    pass.x = x;
    pass.out = gradient;
    pass.dots = {};
    if (x != nullptr || gradient != nullptr) run(pass);
  }

  /// Adds the lines' squares to the value, and gives them their weights in the gradient.
  static void take_dots(LinePass& pass, double& value) {
    for (size_t i = 0; i < pass.dots.size(); ++i) {
      value += pass.dots[i] * pass.dots[i];
      pass.weights[i] = 2 * pass.dots[i];
    }
  }

  Index length_;  ///< of a line, with its padding
  int weave_;
  Index bundles_;  ///< of a row, in each stream
  Index odd_lines_;
  std::array<Stream, kStreams> streams_;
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
