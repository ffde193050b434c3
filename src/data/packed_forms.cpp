#include "data/packed_forms.h"

#include <algorithm>
#include <numeric>

#include "support/even_share.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// The lexicographic list of all tails, of one or two variables.
struct Tails {
  Index variables;
  int order;
  Index granule;

  /// How many use no variable before `first`: the length of a line whose head ends there.
  Index from(Index first) const {
    const Index left = variables - first;
    return order == 1 ? left : left * (left + 1) / 2;
  }
  /// Where that line starts in the list, and where it does with its padding.
  Index start(Index first) const { return from(0) - from(first); }
  Index padded_start(Index first) const { return start(first) & -granule; }
  Index padded_end() const { return round_up(from(0), granule); }
  int weave() const { return granule > 1 ? kWoven : 1; }
  /// What the woven lines from that one on take in memory: each is as long as the first.
  Index bundle_entries(Index first) const { return weave() * (padded_end() - padded_start(first)); }
};

Tails tails_of(int order, Index variables) {
  const int tail_order = order == 2 ? 1 : 2;
  // The entries of a row over its lines.
  double mean_length = 1;
  for (int d = order - tail_order + 1; d <= order; ++d) mean_length *= (variables + d - 1.0) / d;
  return {variables, tail_order, granule_for(static_cast<Index>(mean_length))};
}

/// Steps to the next ascending tuple; false after the last.
bool next_ascending(std::span<int> tuple, Index variables) {
  auto slot = tuple.end();
  while (slot != tuple.begin() && *(slot - 1) == variables - 1) --slot;
  if (slot == tuple.begin()) return false;
  std::fill(slot - 1, tuple.end(), *(slot - 1) + 1);
  return true;
}

/// Visits each run: the lines whose heads differ only in their last index.
template <class Visit>
void each_run(const PackedForms::Piece& piece, int order, const Tails& tails, Visit visit) {
  std::array<int, kMaxOrder> tuple = piece.first_head;
  const auto head = std::span(tuple).first(order - tails.order);
  for (Index left = piece.lines; left > 0; next_ascending(head, tails.variables)) {
    const RowRange last_indices{head.back(), std::min(tails.variables, head.back() + left)};
    visit(head.first(head.size() - 1), last_indices);
    left -= last_indices.size();
    head.back() = static_cast<int>(last_indices.end - 1);
  }
}

/// Visits each bundle of woven lines: its stream, what their heads share, and their last indices.
template <class Visit>
void each_bundle(const PackedForms::Piece& piece, int order, const Tails& tails, Visit visit) {
  each_run(piece, order, tails, [&](std::span<const int> outer_head, RowRange run) {
    const int weave = tails.weave();
    for (Index first = run.begin, bundle = 0; first < run.end; first += weave, ++bundle) {
      visit(bundle % kStreams, outer_head, RowRange{first, std::min(first + weave, run.end)});
    }
  });
}

/// One reading of a row, run by run.
struct RowReader {
  const Tails& tails;
  const double* x;
  double* gradient;
  const double* tail_values;
  double* adjoint;  ///< the derivative by each of those
  StreamStarts streams{};

  /// Returns the run's value.
  double read(std::span<const int> outer_head, RowRange run) {
    const double outer = times_head(1, x, outer_head);
    const Index most = Index{kStreams} * tails.weave();
    double sum = 0;
    for (Index first = run.begin; first < run.end; first += most) {
      const Index count = std::min(most, run.end - first);
      const LineNumbers dots = sweep({first, first + count}, outer);
      for (Index i = 0; i < count; ++i) {
        sum += x[first + i] * dots[i];
        if (gradient != nullptr) gradient[first + i] += outer * dots[i];
      }
    }
    for (Index slot = 0; gradient != nullptr && slot < std::ssize(outer_head); ++slot)
      gradient[outer_head[slot]] += times_head(sum, x, outer_head, slot);
    return outer * sum;
  }

  // The bundles end together but start at different tails, so they join in one by one.
  LineNumbers sweep(RowRange lines, double outer) {
    LinePass pass{.weave = tails.weave()};
    for (Index i = 0; i < lines.size(); ++i) pass.weights[i] = outer * x[lines.begin + i];
    for (Index first = lines.begin; first < lines.end; first += pass.weave) {
      const Index later = first + pass.weave;
      const Index begin = tails.padded_start(first);
      ++pass.count;
      pass.length = (later < lines.end ? tails.padded_start(later) : tails.padded_end()) - begin;
      pass.x = tail_values + begin;
      pass.out = gradient != nullptr ? adjoint + begin : nullptr;
      for (int i = 0; i < pass.count; ++i) {
        pass.dotted[i] = pass.added[i] = streams[i];
        streams[i] += pass.length * pass.weave;
      }
      if (pass.length > 0) run(pass);
    }
    return pass.dots;
  }
};

/// The adjoints of the pairs are the coefficients of a quadratic, whose gradient is what is
/// missing.
void add_gradient_through_pairs(FormPoint& point, const Tails& pairs, double* gradient) {
  LinePass pass{.count = 1};
  for (Index j = 0; j < pairs.variables; ++j) {
    pass.length = pairs.variables - j;
    pass.x = point.x() + j;
    pass.out = gradient + j;
    pass.dotted[0] = pass.added[0] = &point.adjoint[pairs.start(j)];
    pass.dots[0] = 0;
    pass.weights[0] = point.x()[j];
    run(pass);
    gradient[j] += pass.dots[0];
  }
  point.adjoint.setZero();
}

}  // namespace

PackedForms::Piece PackedForms::piece_of(int order, Index variables, Index piece, Index pieces) {
  const Tails tails = tails_of(order, variables);
  const RowRange wanted = even_share(monomial_count(variables, order), piece, pieces);
  std::array<int, kMaxOrder> tuple{};
  const auto head = std::span(tuple).first(order - tails.order);
  Piece found;
  for (Index at = 0; at < wanted.end; next_ascending(head, variables)) {
    if (at >= wanted.begin && found.lines++ == 0) {
      found.first_head = tuple;
      found.entries.begin = at;
    }
    at += tails.from(head.back());
    if (found.lines > 0) found.entries.end = at;
  }
  each_bundle(found, order, tails, [&](Index stream, auto /*outer_head*/, RowRange lines) {
    found.streams[stream + 1] += tails.bundle_entries(lines.begin);
  });
  std::partial_sum(found.streams.begin(), found.streams.end(), found.streams.begin());
  return found;
}

double PackedForms::store(Row row, const Coefficients& next) {
  const Tails tails = tails_of(order(), variables());
  std::array<double*, kStreams> streams{};
  for (int i = 0; i < kStreams; ++i) streams[i] = entries() + place(row, i);
  double squares = 0;
  each_bundle(piece_, order(), tails, [&](Index stream, auto /*outer_head*/, RowRange lines) {
    const Index begin = tails.padded_start(lines.begin);
    for (Index k = 0; k < tails.weave(); ++k) {
      const Index last = lines.begin + k;
      squares += store_line(next, tails.start(last) - begin,
                            last < lines.end ? tails.from(last) : 0, tails.padded_end() - begin,
                            tails.weave(), streams[stream] + k * kAlignedEntries);
    }
    streams[stream] += tails.bundle_entries(lines.begin);
  });
  return squares;
}

void PackedForms::prepare_products(FormPoint& point) const {
  const Tails tails = tails_of(order(), variables());
  if (tails.order == 1) return;
  if (point.products.size() == 0) point.adjoint = point.products.setZero(tails.padded_end());
  for (Index j = 0; j < variables(); ++j) {
    point.products.segment(tails.start(j), variables() - j) =
        point.x()[j] * point.storage.segment(j, variables() - j);
  }
}

double PackedForms::accumulate(Row row, FormPoint& point, double* gradient, Row /*next*/) const {
  const Tails tails = tails_of(order(), variables());
  const bool pairs = tails.order == 2;
  RowReader reader{tails, point.x(), gradient, pairs ? point.products.data() : point.x(),
                   pairs ? point.adjoint.data() : gradient};
  for (int i = 0; i < kStreams; ++i) reader.streams[i] = entries() + place(row, i);
  double value = 0;
  each_run(piece_, order(), tails, [&](std::span<const int> outer_head, RowRange run) {
    value += reader.read(outer_head, run);
  });
  if (pairs && gradient != nullptr) add_gradient_through_pairs(point, tails, gradient);
  return value;
}

template <class Bundle>
PackedHessian PackedForms::hessian_of(const Vector& x, Bundle bundle) const {
  const Tails tails = tails_of(order(), variables());
  PackedHessian hessian(order(), x);
  std::array<Index, kStreams> passed{};
  each_run(piece_, order(), tails, [&](std::span<const int> outer_head, RowRange run) {
    const Index most = Index{kStreams} * tails.weave();
    for (Index first = run.begin; first < run.end; first += most) {
      PackedHessian::Lines lines{
          outer_head, {first, std::min(first + most, run.end)}, tails.weave()};
      for (int i = 0; i < lines.bundle_count(); ++i) {
        const Index length = tails.bundle_entries(lines.first_of(i));
        lines.bundles[i] = bundle(i, passed[i], length);
        passed[i] += length;
      }
      hessian.add(lines);
    }
  });
  return hessian;
}

// The Hessian is linear in the coefficients, so the rows are first summed, bundle by bundle.
bool PackedForms::add_hessian(Rows rows, const double* y, const Vector& x, HessianSum& sum) const {
  std::array<Vector, kStreams> sums;
  hessian_of(x, [&](int stream, Index at, Index length) {
    Vector& summed = sums[stream].setZero(length);
    const auto of_row = [&](size_t k) { return entries() + place(rows[k], stream) + at; };
    add_lines({y, rows.size()}, of_row, as_span(summed));
    return summed.data();
  }).add_to(sum);
  return true;
}

Vector PackedForms::quadratic_part(Row row, const Vector& x) const {
  const auto stored = [&](int stream, Index at, Index /*length*/) {
    return entries() + place(row, stream) + at;
  };
  return hessian_of(x, stored).quadratic();
}

TermPointer load_packed(const Array& packed, int order, Index variables, const std::string& place,
                        const TermPart& part) {
  const auto piece = PackedForms::piece_of(order, variables, part.piece, part.pieces);
  auto forms = std::make_shared<PackedForms>(order, variables, part.row_count(), piece);
  read_forms(packed, place, part, piece.entries.begin, *forms);
  return make_form_term(std::move(forms));
}

}  // namespace sesqm
