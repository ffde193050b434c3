#pragma once

#include <array>

#include "sesqm/array.h"

namespace sesqm {

/// The constants of the augmented Lagrangian method, each with its reason.
struct Tuning {
  // Starting.
  /// Moves, as parts of x's size, that look for a point where the functions are finite.
  static constexpr std::array kFiniteSearch = {1e-3, 1e-1, 1e-1, 1., 1., 1., 1., 10., 10., 10.};

  // Steps.
  /// The longest step, in sizes of x. Without convexity a long one may leave the basin for a region
  /// where the merit is unbounded.
  static constexpr double kConvexReach = 100;
  static constexpr double kLocalReach = 3;

  // Rounds.
  /// A round lowers the stationarity by this factor.
  static constexpr double kRoundFall = 0.1;
  /// Above this stationarity the objective's whole force is unbalanced, and multipliers are noise.
  static constexpr double kBalanced = 1;
  /// So a round goes on to that, but need not fall by more than this factor.
  static constexpr double kSteepestRoundFall = 1e-4;
  /// The lowest target, in tolerances.
  static constexpr double kLastTarget = 0.5;
  /// Rockafellar's test: a round ends once a step promises only this part of what recentring would
  /// bring, or less if the last round did not help.
  static constexpr double kSettled = 0.35;
  static constexpr double kCarefullySettled = 0.03;
  /// A residual has improved if it is this part of its best value.
  static constexpr double kImproved = 0.9;
  /// A round is stuck after so many steps without gain, or in all. BFGS is slow to learn.
  static constexpr Index kIdleNewtonSteps = 6;
  static constexpr Index kMostNewtonSteps = 200;
  static constexpr Index kIdleBfgsSteps = 50;
  static constexpr Index kMostBfgsSteps = 500;
  /// Rounds without gain after which the variable scales are doubted.
  static constexpr Index kRoundsBeforeRescaling = 3;
  /// Rounds without gain that end a start. Fewer would give up on degenerate problems.
  static constexpr Index kIdleRounds = 25;

  // The weight. "Closer" is the ratio of one round's shift of the rows to the last's.
  static constexpr double kLittleCloser = 0.8;
  static constexpr double kNoCloser = 0.9;
  /// Newton's steps do not mind stiffness, so they get it unless the rows come four times closer.
  static constexpr double kNewtonCloser = 0.25;
  static constexpr double kNewtonGrowth = 5;
  /// BFGS pays for stiffness with longer rounds, so it gets more only while they are short, or
  /// futile.
  static constexpr double kBfgsCloser = 0.5;
  static constexpr double kBfgsGrowth = 2;
  static constexpr Index kShortRound = 3;
  /// Over the balanced weight. Beyond it the objective is lost in the penalty's rounding.
  static constexpr double kStiffest = 1e14;

  // Endings.
  /// A stalled point within so many tolerances ranks above one that is merely feasible.
  static constexpr double kNearlyCertified = 1e3;
  /// A scaled violation that no start near a solution has.
  static constexpr double kFarFromFeasible = 1e-3;
  /// Without convexity x may be on a saddle of the violation, so so many rounds in a row, with a
  /// nudge between them, must look infeasible.
  static constexpr Index kSuspiciousRounds = 3;
  /// Of the size of x, an entry that may be zero where the violation is least.
  static constexpr double kNearlyZero = 1e-4;
  /// A start is dropped once it is this nearly stationary at a merit this far above the best.
  static constexpr double kOutrunStationarity = 0.05;
  static constexpr double kOutrunMargin = 2e-3;
  /// How many times its first size x may grow before it is asked why, and again after that.
  static constexpr double kFirstHorizon = 1e4;
  static constexpr double kNextHorizon = 10;
  /// Beyond this size of x, rounding alone breaks the default tolerance.
  static constexpr double kBeyondCertificates = 1e9;
  /// Past the sizes that file formats take for infinity: x, and the objective over its first size.
  static constexpr double kEndless = 1e21;
  static constexpr double kBottomless = 1e30;
  /// Beyond the first horizon, x runs off if it grows by this factor in every so many steps, for so
  /// long. Creeping along a parabola is that fast.
  static constexpr double kRunawayGrowth = 1.1;
  static constexpr Index kPacingSteps = 1000;
  static constexpr Index kRunawaySteps = 3000;
  /// For a penalty that was unbounded below, and for the search for a feasible point, in which P1
  /// and priced rows must not count.
  static constexpr double kRetryStiffening = 10;
  static constexpr double kFeasibilityStiffening = 1e10;
};

}  // namespace sesqm
