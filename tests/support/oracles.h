// Problems given through callbacks, for tests that run on several ranks.
#pragma once

#include "parallel/team.h"
#include "support/builders.h"

namespace sesqm::test {

/// Rows `own` of a x + constant.
inline ConstraintOracle affine_oracle(const Dense& a, const Vector& constant, RowRange own) {
  if (own.size() == 0) return {};
  const Dense rows = a.middleRows(own.begin, own.size());
  const Vector offset = constant.segment(own.begin, own.size());
  return {own.size(), [=](const VectorIn& x, VectorOut c) { c = rows * x + offset; },
          [=](const VectorIn& /*x*/, const VectorIn& y, VectorOut product) {
            product += rows.transpose() * y;
          }};
}

/// This rank's part of some rows, of which rank 0 has none unless it is alone.
inline RowRange rows_off_the_leader(Index rows, const Team& team) {
  if (team.size() == 1) return {0, rows};
  return team.leads() ? RowRange{} : even_share(rows, team.rank() - 1, team.size() - 1);
}

/// weight * |x - target|^2 / 2.
inline ValueAndGradient distance_oracle(const Vector& target, double weight = 1) {
  return [=](const VectorIn& x, VectorOut gradient) {
    gradient += weight * (x - target);
    return weight * (x - target).squaredNorm() / 2;
  };
}

}  // namespace sesqm::test
