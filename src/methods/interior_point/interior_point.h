#pragma once

#include "methods/interior_point/interior_service.h"
#include "methods/method.h"

namespace sesqm::interior {

/// Rank 0's side of the interior-point step: it tries one path after another, and offers what they
/// find to the judge.
class InteriorPointMethod {
 public:
  explicit InteriorPointMethod(Workspace& workspace) : work_(workspace) {}

  /// Its answer has the least that an iteration could cost, and what an analysis would.
  const InteriorService& estimate(Selecting selecting) {
    return ask<&InteriorService::estimate>(selecting);
  }
  /// What an iteration does cost, in bytes that could be streamed meanwhile; infinite if too much.
  double analyse();

  /// After analyse().
  void begin();
  void step();
  bool is_running() const { return state_ == State::running; }
  bool has_begun() const { return state_ != State::waiting; }
  /// Whether it has certified a point, or found a proof.
  bool has_succeeded() const { return state_ == State::succeeded; }
  /// Offers the iterate as it is, for a run that is cut short.
  void offer_iterate();
  /// Frees what analyse() has built.
  void release();

  void persist(const Archive& archive);

 private:
  enum class State { waiting, running, succeeded, failed };

  template <auto Member>
  InteriorService& ask(const auto&... values) {
    return *(service_ = &work_.evaluator.request<Member>(values...));
  }
  void open();
  void begin_attempt(Attempt attempt);
  /// On a program that has just been built anew.
  void begin_again();
  bool widens();
  void record();
  Vector solution(Tidying tidying);
  bool offer(Tidying tidying);
  void offer_unjudged();
  bool finds_solution();
  bool proves_infeasible();
  bool should_move_on();
  std::optional<Attempt> next_attempt() const;

  Workspace& work_;
  InteriorService* service_ = nullptr;
  State state_ = State::waiting;
  bool is_analysed_ = false;
  bool has_iterate_ = false;  ///< not while a program is built or a path begun
  Attempt attempt_ = Attempt::predictor_corrector;
  Index refusals_ = 0;               ///< of this attempt's tidy points
  double offer_gate_ = kInfinity;    ///< the residual at which a point is next offered
  double least_judged_ = kInfinity;  ///< the judge's residual, over this iteration's offers
  double refused_contradiction_ = kInfinity;
  double review_gate_ = 0;  ///< the residual at which a selection is next held against the whole
  Vector ray_;
  double ray_error_ = kInfinity;
};

}  // namespace sesqm::interior
