#pragma once

#include "evaluate/block_slice.h"
#include "evaluate/screen.h"

namespace sesqm {

/// The rows of a block whose set depends only on its largest entries. Those below a floor are left
/// out, and are not even read while a screen proves that they stay there.
class TailRows {
 public:
  TailRows(const BlockFunction& function, const SetPart& set, bool screening);

  void read(const Vector& x, BlockFunction& function);
  /// The rows that were read and reach both `level` and the floor, or have a centre.
  void list(double level, const ListedMultipliers& centre, BlockFunction& function,
            std::vector<Row>& rows, Vector& values);
  /// Whether those have all that a set needs, which ignores the entries below `level`. If not, the
  /// floor is given up, and the next list has all rows.
  bool reach_down_to(double level);
  /// Raises the floor, if it is lower, and screens the rows that were read.
  void settle(double floor, const ListedMultipliers& centre, BlockFunction& function);
  void forget();

 private:
  Screen screen_;
  Vector x_;
  double floor_ = -kInfinity;
  std::vector<Row> read_;
  Vector values_;  ///< of those, and then room for all the others
};

}  // namespace sesqm
