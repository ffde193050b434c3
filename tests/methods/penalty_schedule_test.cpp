#include "methods/augmented_lagrangian/penalty_schedule.h"

#include <gtest/gtest.h>

namespace sesqm::test {
namespace {

Residuals standing_at(double feasibility, double stationarity) {
  return {.certificate = {},
          .feasibility = feasibility,
          .complementarity = 0,
          .stationarity = stationarity,
          .scaled_primal = feasibility};
}

PenaltySchedule begun_schedule() {
  PenaltySchedule schedule(1e-6);
  schedule.begin(100, 0.01);
  return schedule;
}

/// One round of `steps` steps, after which the rows are `shift` from their bounds.
void run_round(PenaltySchedule& schedule, double shift, int steps, bool newton) {
  const Residuals residuals = standing_at(shift, 1e-9);
  schedule.begin_round(residuals);
  for (int step = 0; step < steps; ++step) schedule.note_step(residuals, true, kInfinity);
  schedule.end_round(residuals, schedule.weight() * shift * shift, false, newton);
}

}  // namespace

TEST(PenaltySchedule, EndsARoundWhenStationarityHasFallenTenfoldOrLittleIsPromised) {
  PenaltySchedule schedule = begun_schedule();
  schedule.begin_round(standing_at(1, 0.5));
  EXPECT_FALSE(schedule.round_is_done(standing_at(1, 0.06)));
  EXPECT_TRUE(schedule.round_is_done(standing_at(1, 0.04)));
  schedule.note_step(standing_at(1, 0.3), true, 0.1);
  EXPECT_TRUE(schedule.round_is_done(standing_at(1, 0.3)));
  schedule.note_step(standing_at(1, 3), true, 0.1);
  EXPECT_FALSE(schedule.round_is_done(standing_at(1, 3))) << "these multipliers are noise";
}

TEST(PenaltySchedule, KeepsItsWeightWhileTheRowsComeCloser) {
  for (const bool newton : {false, true}) {
    PenaltySchedule schedule = begun_schedule();
    for (const double shift : {1.0, 0.1, 0.01, 0.001}) run_round(schedule, shift, 2, newton);
    EXPECT_EQ(schedule.weight(), 1);
  }
}

TEST(PenaltySchedule, StiffensForNewtonSoonerThanForLongRoundsOfBfgs) {
  const auto weight_after = [](int steps, bool newton) {
    PenaltySchedule schedule = begun_schedule();
    for (const double shift : {1.0, 0.7, 0.49}) run_round(schedule, shift, steps, newton);
    return schedule.weight();
  };
  EXPECT_EQ(weight_after(20, false), 1);
  EXPECT_EQ(weight_after(2, false), 4);
  EXPECT_EQ(weight_after(20, true), 25);
}

TEST(PenaltySchedule, StallsOnlyOnceStiffeningHasRunOut) {
  PenaltySchedule schedule = begun_schedule();
  int rounds = 0;
  for (; !schedule.has_stalled() && rounds < 100; ++rounds) run_round(schedule, 1, 1, true);
  EXPECT_LT(rounds, 100);
  EXPECT_GE(schedule.weight(), 1e16);
  EXPECT_FALSE(schedule.stiffen(10));
  schedule.forgive();
  EXPECT_FALSE(schedule.has_stalled());
}

TEST(PenaltySchedule, AsksForMoreAfterARefusalAndRemembersIt) {
  PenaltySchedule schedule = begun_schedule();
  schedule.tighten(8e-7, 0.1);
  EXPECT_DOUBLE_EQ(schedule.tolerance(), 8e-8);
  NamedNumbers state;
  schedule.persist({state, Archive::Mode::save});
  PenaltySchedule restored(1e-6);
  restored.persist({state, Archive::Mode::restore});
  EXPECT_EQ(restored.tolerance(), schedule.tolerance());
}

}  // namespace sesqm::test
