#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "data/hessian_sum.h"
#include "data/stored_row.h"
#include "sesqm/result.h"

namespace sesqm {

/// A row of this rank's slice of a block.
using Row = std::int32_t;
/// Ascending rows. An array that comes with such a list has one entry for each row listed.
using Rows = std::span<const Row>;

/// How a term can prove a row slack without reading it; later ones take precedence in a sum.
enum class Screening {
  by_largest_move,  ///< add_slopes(), against the inf-norm of a move
  by_distance,      ///< add_slopes(), against its 2-norm
  by_expansion,     ///< add_enclosure()
  never,
};

struct TermTraits {
  double bytes = 0;  ///< held, and read by a full sweep
  bool affine = false;
  Screening screening = Screening::never;
  double read_once = 0;  ///< those bytes that a gradient does not need again after the value
  /// Whether it has only products, so that a gradient costs one of all its rows.
  bool is_operator = false;
  bool at_once = false;  ///< whether a few rows cost as much as all
};

/// One summand of a block's rows, on one rank, at a current point x. Every member adds to its
/// output.
class Term {
 public:
  virtual ~Term() = default;

  /// A term over the same data, with a point and caches of its own.
  virtual std::unique_ptr<Term> clone() const = 0;
  virtual TermTraits traits() const = 0;
  /// `x` must stay as it is until the next move.
  virtual void move_to(const Vector& x) { refer_to(x); }

  virtual void add_values(Rows rows, double* c) = 0;
  /// J'y.
  virtual void add_pullback(Rows rows, const double* y, Vector& sum) = 0;
  /// J v.
  virtual void add_derivative(Rows rows, const Vector& v, double* sum) = 0;
  virtual void add_gradient(Row row, SparseRow& sum) = 0;
  /// The same without a copy, if it is held that way. Valid until the next call.
  virtual std::optional<StoredRow> stored_row(Row /*row*/) { return std::nullopt; }
  /// At most how many entries that gradient has.
  virtual Index gradient_entries(Row /*row*/) const { return x().size(); }
  /// Sets the squared norms of all gradients, in scaled variables, and adds the squares of the
  /// normalised gradients to `columns`. False if it has no faster way than add_gradient().
  virtual bool measure_directly(const Vector& /*scales*/, Vector& /*squares*/,
                                Vector& /*columns*/) {
    return false;
  }

  /// The Hessian of y'c, times v.
  virtual void add_curvature(Rows /*rows*/, const double* /*y*/, const Vector& /*v*/,
                             Vector& /*sum*/) {}
  virtual void add_hessian(Rows rows, const double* y, HessianSum& sum);
  virtual void add_hessian_cost(Rows rows, HessianCost& cost) const;

  /// Each value lies within its radius of its middle.
  virtual void add_enclosure(Rows rows, double* middle, double* /*radius*/) {
    add_values(rows, middle);
  }
  /// Lipschitz constants that hold while the norm of x stays within `reach`.
  virtual void add_slopes(Rows /*rows*/, double /*reach*/, double* /*sum*/) {}

  /// A term that agrees with this one to second order at x, and is far smaller. Null if none is.
  virtual std::unique_ptr<Term> expand(const Vector& /*x*/) { return nullptr; }

  double bytes_read() const { return bytes_read_; }

 protected:
  void refer_to(const Vector& x) { x_ = &x; }
  const Vector& x() const { return *x_; }
  void count_read(double bytes) { bytes_read_ += bytes; }

 private:
  const Vector* x_ = nullptr;
  double bytes_read_ = 0;
};

/// How many of `rows` stay in a core's cache from their values to their gradients, which need
/// `bytes` in all; a multiple of four.
inline Index rows_in_cache(Index rows, double bytes) {
  constexpr double kTileBytes = 256 << 10;
  return 4 * (static_cast<Index>(kTileBytes * static_cast<double>(rows) / (bytes + 1)) / 4 + 1);
}

/// The same for a term with these traits.
inline Index rows_in_cache(Index rows, const TermTraits& traits) {
  if (traits.at_once) return std::max<Index>(rows, 1);
  return rows_in_cache(rows, traits.bytes - traits.read_once);
}

/// What a rank loads of a term.
struct TermPart {
  std::vector<RowRange> rows;
  /// Of each row's coefficients, this one of `pieces` nearly equal pieces.
  Index piece = 0;
  Index pieces = 1;

  Index row_count() const;
};

/// This part of an array whose first dimension counts rows, checked to be finite.
void read_rows(const Array& array, const std::string& place, std::span<const RowRange> rows,
               double* out);
/// The same for one that holds floats.
void read_rows(const Array& array, const std::string& place, std::span<const RowRange> rows,
               float* out);

}  // namespace sesqm
