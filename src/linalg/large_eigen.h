#pragma once

#include <Eigen/Core>

namespace sesqm {

enum class Spectrum { lowest_value, values, with_vectors };

/// What LAPACK's dsyevd does with a finite lower triangle, from LAPACK's own parts. That routine
/// cannot be interrupted, and the size of its work space overflows from side 32,753. False if it
/// does not converge.
bool decompose_in_pieces(Spectrum wanted, Eigen::MatrixXd& matrix, Eigen::VectorXd& values);

}  // namespace sesqm
