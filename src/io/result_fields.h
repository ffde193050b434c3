// The names that the numbers of a Result have in its file, for both the writer and the reader.
#pragma once

#include "sesqm/result.h"

namespace sesqm {

/// Calls visit(name, field) for each root attribute but the status.
template <class AnyResult, class Visit>
void visit_result_attributes(AnyResult& result, Visit visit) {
  visit("message", result.message);
  visit("objective", result.certificate.objective);
  visit("violation", result.certificate.violation);
  visit("feasibility", result.certificate.feasibility);
  visit("stationarity", result.certificate.stationarity);
  visit("complementarity", result.certificate.complementarity);
  visit("multiplier_sign", result.certificate.multiplier_sign);
  visit("row_error", result.certificate.row_error);
  visit("slope_error", result.certificate.slope_error);
  visit("gap", result.certificate.gap);
  visit("proves_infeasible", result.certificate.proves_infeasible);
  visit("proves_unbounded", result.certificate.proves_unbounded);
  visit("evidence", result.certificate.evidence);
  visit("absolute_gap", result.certificate.absolute_gap);
  visit("iterations", result.iterations);
  visit("evaluations", result.evaluations);
  visit("hessian_products", result.hessian_products);
  visit("starts", result.starts);
  visit("solve_seconds", result.solve_seconds);
  visit("source", result.source);
  visit("method", result.method);
  visit("steps", result.steps);
  visit("schedule", result.schedule);
  visit("tolerance", result.tolerance);
  visit("convex", result.convex);
  visit("weight", result.weight);
}

/// Calls visit(path, rows, member) for each numeric column of the result's tables.
template <class AnyResult, class Visit>
void visit_result_columns(AnyResult& result, Visit visit) {
  visit("history/objective", result.history, &Iteration::objective);
  visit("history/violation", result.history, &Iteration::violation);
  visit("history/residual", result.history, &Iteration::residual);
  visit("history/smoothing", result.history, &Iteration::smoothing);
  visit("history/iteration", result.history, &Iteration::iteration);
  visit("history/start", result.history, &Iteration::start);
  visit("history/evaluations", result.history, &Iteration::evaluations);
  visit("history/seconds", result.history, &Iteration::seconds);
  visit("times/load", result.times, &RankTimes::load);
  visit("times/sweep", result.times, &RankTimes::sweep);
  visit("times/communication", result.times, &RankTimes::communication);
  visit("times/waiting", result.times, &RankTimes::waiting);
  visit("times/step", result.times, &RankTimes::step);
  visit("times/bytes_held", result.times, &RankTimes::bytes_held);
  visit("times/bytes_read", result.times, &RankTimes::bytes_read);
  visit("worst/row", result.worst, &Violation::row);
  visit("worst/amount", result.worst, &Violation::amount);
}

}  // namespace sesqm
