#pragma once

#include "evaluate/block_function.h"
#include "evaluate/set_part.h"

namespace sesqm {

/// Proves rows slack without reading them. Such a row adds exactly nothing to a sweep, so skipping
/// it changes no bit of the result.
///
/// Long rows are bounded by their expansion about the last point at which they were read. The
/// others share an odometer of the distance that x has moved; each expires when its slack could be
/// used up.
class Screen {
 public:
  Screen(const BlockFunction& function, const SetPart& set, bool enabled);

  static bool can_screen(const BlockFunction& function, const SetPart& set) {
    const Interval& interval = set.common_interval();
    return interval.lower < interval.upper && function.traits().screening != Screening::never;
  }

  /// Lists the rows whose h may reach `level`, which is at most 0, at x, where the map must be.
  /// Of tangents it lists all that there are.
  void select(const Vector& x, double level, BlockFunction& function, std::vector<Row>& live);
  /// Notes the h of selected rows.
  void record(Rows rows, const double* h, BlockFunction& function);
  /// Keeps these recorded rows selected, whatever their values.
  void hold(Rows rows);
  /// Makes the next selection list every row.
  void forget();

 private:
  void follow(const Vector& x, double level);
  void list_expired(std::vector<Row>& live);
  void drop_enclosed(BlockFunction& function, std::vector<Row>& live);

  const SetPart& set_;
  Screening kind_;
  bool affine_;
  Index rows_;
  std::vector<float> expiry_;    ///< negative for a row that must be read; padded with infinity
  std::vector<float> earliest_;  ///< no later than any expiry in each stretch of rows
  double odometer_ = 0;
  double level_ = 0;   ///< what the expiries guard
  double length_ = 0;  ///< of x
  Vector last_x_;
  bool following_ = false;  ///< whether the odometer has counted up to last_x_
  std::vector<Row> tested_;
  std::vector<double> first_;
  std::vector<double> second_;
};

}  // namespace sesqm
