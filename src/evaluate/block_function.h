#pragma once

#include "data/loaders.h"
#include "data/tangents.h"
#include "parallel/partition.h"
#include "support/buffer.h"

namespace sesqm {

enum class Degree { first, second };

/// The map c of one block on one rank: its constant and terms. A copy shares their data.
/// If the block is cut, values() and derivative() are collective and all else is this rank's piece.
class BlockFunction {
 public:
  BlockFunction(const Block& block, Index variables, const Placement& placement, const Team& team);
  BlockFunction(const BlockFunction& other);
  BlockFunction(BlockFunction&&) = default;

  Index rows() const { return rows_; }
  Index variables() const { return variables_; }
  /// The block's rows that these stand for.
  const std::vector<RowRange>& held() const { return held_; }
  bool is_cut() const { return cut_; }
  /// Whether the rows are the user's, which can only be had all at once.
  bool is_opaque() const { return !constant_; }
  /// False if each gradient costs a pullback of all the rows.
  bool has_jacobian() const { return has_jacobian_; }
  const TermTraits& traits() const { return traits_; }
  double bytes_read() const;
  /// 0 for the user's rows. If the block is cut, every rank has the whole of it.
  double constant(Row row) const { return constant_ ? (*constant_)[row] : 0; }
  /// Replaces the constant of the block's rows from `first` on, for all copies.
  void overwrite_constant(Index first, const Array& constant);
  /// Sums the ranks' parts of a quantity, if the block is cut.
  void join(std::span<double> parts) const;

  void move_to(const Vector& x);
  void values(Rows rows, double* c);
  void derivative(Rows rows, const Vector& v, double* product);
  void gradient(Row row, SparseRow& gradient);
  /// The same with all its entries, which is faster if few are zero.
  void dense_gradient(Row row, Vector& gradient);
  /// Term::stored_row(), if there is just one term and the block is not cut.
  std::optional<StoredRow> stored_row(Row row) {
    return terms_.size() == 1 && !cut_ ? terms_.front().term->stored_row(row) : std::nullopt;
  }
  /// Collective if the block is cut: the sum of the ranks' pieces of that gradient.
  void whole_gradient(Row row, SparseRow& gradient);
  /// Term::measure_directly(), if there is just one term.
  bool measure_directly(const Vector& scales, Vector& squares, Vector& columns);
  void enclosure(Rows rows, double* middle, double* radius);
  void slopes(Rows rows, double reach, double* slopes);

  void add_pullback(Rows rows, const double* y, Vector& sum);
  void add_curvature(Rows rows, const double* y, const Vector& v, Vector& sum);
  void add_hessian(Rows rows, const double* y, HessianSum& sum);
  /// Adds the outer product of a whole gradient. Collective if the block is cut.
  void add_outer(Row row, double weight, SparseRow& scratch, HessianSum& sum);
  void add_hessian_cost(Rows rows, HessianCost& cost) const;
  /// At most how many entries the whole gradient has.
  Index gradient_entries(Row row) const;

  /// Makes each term's Taylor polynomial of degree two about x, where that is far smaller than the
  /// term. An empty x drops those, and any tangents.
  void expand(const Vector& x);
  /// Makes these tangents its expansion of degree one. They leave out the constant.
  void linearise(std::shared_ptr<Tangents> tangents);
  /// Null unless they stand in for the terms.
  const Tangents* tangents() const {
    const bool in_use = uses_expansions_ && degree_ == Degree::first;
    return in_use ? static_cast<Tangents*>(expansions_.front().term.get()) : nullptr;
  }
  /// While it lives, the expansions stand in for the terms, if they are of that degree.
  class Expanded {
   public:
    Expanded(BlockFunction& function, Degree degree)
        : in_use_(function.uses_expansions_ =
                      function.degree_ == degree && !function.expansions_.empty()) {}
    Expanded(const Expanded&) = delete;
    Expanded& operator=(const Expanded&) = delete;
    ~Expanded() { in_use_ = false; }

   private:
    bool& in_use_;
  };

 private:
  struct Entry {
    std::shared_ptr<Term> term;
    RowRange window;  ///< the rows that it has
  };

  const std::vector<Entry>& terms() const { return uses_expansions_ ? expansions_ : terms_; }
  void load_terms(const Block& block, Index variables, const TermPart& whole_rows,
                  const TermPart& coefficients);
  void add_term(TermPointer term, const TermPart& part);
  void start_from_constant(Rows rows, double* c) const;
  /// Calls visit(term, its own numbers for those of `rows` that it has, the position of the first).
  template <class Visit>
  void each_term(Rows rows, Visit visit) const;

  const Team& team_;
  Index variables_;
  bool cut_;
  bool has_jacobian_;
  Degree degree_ = Degree::second;  ///< of the expansions
  bool uses_expansions_ = false;
  std::vector<RowRange> held_;
  Index rows_ = 0;
  std::shared_ptr<Buffer<double>> constant_;
  std::vector<Entry> terms_;
  std::vector<Entry> expansions_;
  TermTraits traits_{.affine = true, .screening = Screening::by_largest_move};
  mutable std::vector<Row> shifted_;
};

}  // namespace sesqm
