// Each loads and checks this rank's part of one kind of term. `place` is its path in the file.
#pragma once

#include "data/matrix_rows.h"
#include "sesqm/problem.h"

namespace sesqm {

using TermPointer = std::unique_ptr<Term>;
using MatrixPointer = std::unique_ptr<MatrixRows>;

/// These three hold whole rows.
MatrixPointer load_operator(const Matrix& matrix, const std::string& place, const TermPart& part);
MatrixPointer load_dense_rows(const Array& matrix, const std::string& place, const TermPart& part);
MatrixPointer load_sparse_rows(const Matrix& matrix, const std::string& place,
                               const TermPart& part);

TermPointer load_factors(const Array& factors, const std::string& place, const TermPart& part);
/// These two are for orders from 2 on.
TermPointer load_packed(const Array& packed, int order, Index variables, const std::string& place,
                        const TermPart& part);
TermPointer load_dense_tensors(const Array& dense, int order, Index variables,
                               const std::string& place, const TermPart& part);
TermPointer load_monomials(const Monomials& monomials, Index variables, Index block_rows,
                           const std::string& place, const TermPart& part);

/// `oracle` must outlive the term.
TermPointer wrap_oracle(const ConstraintOracle& oracle);

inline MatrixPointer load_linear(const Matrix& matrix, const std::string& place,
                                 const TermPart& part) {
  if (matrix.op) return load_operator(matrix, place, part);
  return matrix.is_sparse() ? load_sparse_rows(matrix, place, part)
                            : load_dense_rows(matrix.data, place, part);
}

/// Of a stored matrix, once it is loaded.
inline double bytes_of_an_entry(const Matrix& matrix) {
  const double value = matrix.data.holds_floats() ? 4 : 8;
  if (!matrix.is_sparse()) return value;
  return value + (matrix.columns <= Index{1} << 16 ? 2 : 4);
}

/// Calls add(term, its part) for each term of a block. `place` is the block's, with a slash.
void load_terms(const Block& block, Index variables, const std::string& place,
                const TermPart& whole_rows, const TermPart& coefficients,
                const std::function<void(TermPointer, const TermPart&)>& add);

/// The matrix of an operator that is so small that it is better stored; else the one given.
Matrix stored_if_small(const Matrix& matrix, const std::string& place);
/// How many random vectors a term of so much work is probed with.
int probes_for(double work, int most);

}  // namespace sesqm
