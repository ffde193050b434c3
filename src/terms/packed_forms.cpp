#include "terms/packed_forms.h"

#include <algorithm>

#include "parallel/team.h"
#include "terms/kernels/lines.h"

namespace sesqm {
namespace {

/// The lexicographic list of all tails, of one or two variables.
struct Tails {
  Index variables;
  int order;

  /// How many use no variable before `first`: the length of a line whose head ends there.
  Index from(Index first) const {
    const Index left = variables - first;
    return order == 1 ? left : left * (left + 1) / 2;
  }
};

Tails tails_of(int order, Index variables) { return {variables, order == 2 ? 1 : 2}; }

/// Steps to the next ascending tuple; false after the last.
bool next_ascending(std::span<int> tuple, Index variables) {
  auto slot = tuple.end();
  while (slot != tuple.begin() && *(slot - 1) == variables - 1) --slot;
  if (slot == tuple.begin()) return false;
  std::fill(slot - 1, tuple.end(), *(slot - 1) + 1);
  return true;
}

/// One point's share in a run: the lines whose heads differ only in their last index.
struct RunReader {
  const double* x = nullptr;
  double* gradient = nullptr;
  const double* tails = nullptr;  ///< their values
  double* adjoint = nullptr;      ///< the derivative by each of those
  double outer = 1;               ///< the product of the rest of the head
  double sum = 0;                 ///< the run's value, without that factor
  LinePass pass;
};

/// Passes along `count` lines over the tails from `begin` to `end`, and advances `lines`.
void sweep_stretch(LineStarts& lines, int count, Index begin, Index end,
                   std::span<RunReader> readers) {
  // Short enough to stay in the nearest cache for the other readers.
  constexpr Index kChunk = 1024;
  constexpr Index kPrefetchAhead = 256;
  for (Index at = begin; at < end; at += kChunk) {
    const Index length = std::min(kChunk, end - at);
    for (RunReader& reader : readers) {
      LinePass& pass = reader.pass;
      pass.count = count;
      pass.length = length;
      pass.x = reader.tails + at;
      pass.out = reader.gradient != nullptr ? reader.adjoint + at : nullptr;
      pass.dotted = pass.added = lines;
      for (int i = 0; i < count; ++i) pass.next[i] = lines[i] + kPrefetchAhead;
      run(pass);
    }
    for (int i = 0; i < count; ++i) lines[i] += length;
  }
}

/// Takes the lines whose heads end in `heads`, and returns where their coefficients end.
const double* sweep_run(const double* entries, const Tails& tails, RowRange heads,
                        std::span<RunReader> readers) {
  const Index total = tails.from(0);
  for (Index first = heads.begin; first < heads.end; first += kLinesAtOnce) {
    const int count = static_cast<int>(std::min<Index>(kLinesAtOnce, heads.end - first));
    for (RunReader& reader : readers) {
      reader.pass.dots = {};
      for (int i = 0; i < count; ++i) reader.pass.weights[i] = reader.outer * reader.x[first + i];
    }
    // The lines end together but start at different tails, so they join in one by one.
    LineStarts lines{};
    for (int i = 0; i < count; ++i) {
      lines[i] = entries;
      entries += tails.from(first + i);
      const Index end = i + 1 < count ? total - tails.from(first + i + 1) : total;
      sweep_stretch(lines, i + 1, total - tails.from(first + i), end, readers);
    }
    for (RunReader& reader : readers) {
      for (int i = 0; i < count; ++i) {
        const double dot = reader.pass.dots[i];
        reader.sum += reader.x[first + i] * dot;
        if (reader.gradient != nullptr) reader.gradient[first + i] += reader.outer * dot;
      }
    }
  }
  return entries;
}

void begin_run(std::span<const int> outer_head, RunReader& reader) {
  reader.sum = 0;
  reader.outer = 1;
  for (const int j : outer_head) reader.outer *= reader.x[j];
}

/// Adds the derivatives by the rest of the head, and returns the run's value.
double end_run(std::span<const int> outer_head, const RunReader& reader) {
  for (size_t slot = 0; reader.gradient != nullptr && slot < outer_head.size(); ++slot) {
    double others = reader.sum;
    for (size_t other = 0; other < outer_head.size(); ++other) {
      if (other != slot) others *= reader.x[outer_head[other]];
    }
    reader.gradient[outer_head[slot]] += others;
  }
  return reader.outer * reader.sum;
}

RunReader reader_for(const FormRequest& request, const Tails& tails) {
  FormPoint& point = *request.point;
  const bool pairs = tails.order == 2;
  return {.x = point.x.data(),
          .gradient = request.gradient,
          .tails = pairs ? point.products.data() : point.x.data(),
          .adjoint = pairs ? point.adjoint.data() : request.gradient,
          .pass = {}};
}

/// The adjoints of the pairs are the coefficients of a quadratic, whose gradient is what is
/// missing.
void add_gradient_through_pairs(const FormRequest& request, Index variables) {
  const Tails singles{variables, 1};
  RunReader reader = reader_for(request, singles);
  sweep_run(request.point->adjoint.data(), singles, {0, variables}, {&reader, 1});
  request.point->adjoint.setZero();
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
  return found;
}

void PackedForms::prepare(FormPoint& point) const {
  const Tails tails = tails_of(order(), variables());
  if (tails.order == 1) return;
  point.products.resize(tails.from(0));
  if (point.adjoint.size() == 0) point.adjoint.setZero(tails.from(0));
  for (Index j = 0; j < variables(); ++j) {
    point.products.segment(tails.from(0) - tails.from(j), variables() - j) =
        point.x[j] * point.x.tail(variables() - j);
  }
}

void PackedForms::evaluate(Row row, std::span<FormRequest> requests) const {
  const Tails tails = tails_of(order(), variables());
  std::array<RunReader, kMostRequests> all_readers;
  const auto readers = std::span(all_readers).first(requests.size());
  for (size_t k = 0; k < readers.size(); ++k) readers[k] = reader_for(requests[k], tails);

  std::array<int, kMaxOrder> tuple = piece_.first_head;
  const auto head = std::span(tuple).first(order() - tails.order);
  const auto outer_head = head.first(head.size() - 1);
  const double* entries = row_start(row);
  for (Index left = piece_.lines; left > 0; next_ascending(head, variables())) {
    const RowRange heads{head.back(), std::min(variables(), head.back() + left)};
    for (RunReader& reader : readers) begin_run(outer_head, reader);
    entries = sweep_run(entries, tails, heads, readers);
    for (size_t k = 0; k < readers.size(); ++k)
      requests[k].value += end_run(outer_head, readers[k]);
    left -= heads.size();
    head.back() = static_cast<int>(heads.end - 1);
  }
  for (const FormRequest& request : requests) {
    if (tails.order == 2 && request.gradient != nullptr) {
      add_gradient_through_pairs(request, variables());
    }
  }
}

TermPointer load_packed(const Array& packed, int order, Index variables, const std::string& place,
                        const TermPart& part) {
  const auto piece = PackedForms::piece_of(order, variables, part.piece, part.pieces);
  auto forms = std::make_shared<PackedForms>(order, variables, part.row_count(), piece);
  read_forms(packed, place, part, piece.entries.begin, *forms);
  return make_form_term(std::move(forms));
}

}  // namespace sesqm
