// The fields of each public struct by name: one list serves both directions of conversion.
#pragma once

#include "kinds/operators/operator_kind.h"
#include "kinds/schema.h"
#include "sesqm/sesqm.h"

namespace sesqm::python {

/// The parts that have a kind. The schema lists their parameters.
inline Part kinded(Regularizer& r) { return part_of(r); }
inline Part kinded(Concave& c) { return part_of(c); }
inline Part kinded(Domain& d) { return part_of(d); }
inline Part kinded(Block& b) { return part_of(b.set, "constraints/" + b.name); }
/// A loss as in a block, where it has all its fields.
inline Part in_a_block(Loss& l) { return part_of(l, 0, 1, l.name); }
void parameters(const Part& part, auto&& visit) {
  visit("kind", *part.kind);
  for (const Field& field : part.fields) {
    if (std::holds_alternative<Matrix*>(field.value)) continue;
    std::visit([&](auto* value) { visit(field.name.c_str(), *value); }, field.value);
  }
}

void fields(Matrix& m, auto&& visit) {
  visit("rows", m.rows, "columns", m.columns, "data", m.data, "indices", m.indices, "indptr",
        m.indptr, "operator", m.op);
}
void fields(Operator& o, auto&& visit) {
  parameters(part_of(o, ""), visit);
  visit("transpose", o.transpose, "factors", o.factors, "rows", o.rows, "columns", o.columns,
        "multiply", o.multiply, "multiply_transposed", o.multiply_transposed);
}
void fields(LeastSquares& l, auto&& visit) { visit("matrix", l.matrix, "target", l.target); }
void fields(Loss& l, auto&& visit) {
  parameters(in_a_block(l), visit);
  visit("name", l.name, "matrix", l.matrix);
}
void fields(Objective& o, auto&& visit) {
  visit("quadratic", o.quadratic, "linear", o.linear, "constant", o.constant, "least_squares",
        o.least_squares, "function", o.function, "local_function", o.local_function, "losses",
        o.losses, "hessian", o.hessian, "local_hessian", o.local_hessian, "monomials", o.monomials,
        "dense", o.dense, "packed", o.packed, "convex", o.convex);
}
void fields(Regularizer& r, auto&& visit) {
  parameters(kinded(r), visit);
  visit("value", r.oracle.value, "prox", r.oracle.prox);
}
void fields(Concave& c, auto&& visit) {
  parameters(kinded(c), visit);
  visit("function", c.function);
}
void fields(Domain& d, auto&& visit) { parameters(kinded(d), visit); }
void fields(Monomials& m, auto&& visit) {
  visit("row", m.row, "variables", m.variables, "coefficient", m.coefficient);
}
void fields(ConstraintOracle& o, auto&& visit) {
  visit("rows", o.local_rows, "function", o.values, "pullback", o.pullback, "jacobian", o.jacobian,
        "hessian", o.hessian, "convex", o.convex);
}
void fields(Block& b, auto&& visit) {
  parameters(kinded(b), visit);
  visit("name", b.name, "projection", b.set.projection, "constant", b.constant, "linear", b.linear,
        "factors", b.factors, "dense", b.dense, "packed", b.packed, "monomials", b.monomials,
        "oracle", b.oracle, "row_names", b.row_names, "losses", b.losses);
}
void fields(Problem& p, auto&& visit) {
  visit("variables", p.variables, "maximize", p.maximize, "x0", p.x0, "groups", p.groups,
        "objective", p.objective, "regularizer", p.regularizer, "concave", p.concave, "domain",
        p.domain, "constraints", p.constraints, "variable_names", p.variable_names, "source",
        p.source, "warnings", p.warnings);
}

void fields(Point& p, auto&& visit) {
  visit("x", p.x, "multipliers", p.multipliers, "ray", p.ray, "factors", p.factors);
}
void fields(Certificate& c, auto&& visit) {
  visit("objective", c.objective, "violation", c.violation, "feasibility", c.feasibility,
        "stationarity", c.stationarity, "complementarity", c.complementarity, "multiplier_sign",
        c.multiplier_sign, "row_error", c.row_error, "slope_error", c.slope_error, "gap", c.gap,
        "proves_infeasible", c.proves_infeasible, "proves_unbounded", c.proves_unbounded,
        "evidence", c.evidence, "absolute_gap", c.absolute_gap);
}
void fields(Iteration& i, auto&& visit) {
  visit("iteration", i.iteration, "start", i.start, "evaluations", i.evaluations, "seconds",
        i.seconds, "objective", i.objective, "violation", i.violation, "residual", i.residual,
        "smoothing", i.smoothing);
}
void fields(RowRange& r, auto&& visit) { visit("begin", r.begin, "end", r.end); }
void fields(Multipliers& m, auto&& visit) {
  visit("block", m.block, "rows", m.rows, "values", m.values, "held", m.held, "row_names",
        m.row_names);
}
void fields(Violation& v, auto&& visit) {
  visit("block", v.block, "row", v.row, "amount", v.amount);
}
void fields(RankTimes& t, auto&& visit) {
  visit("load", t.load, "sweep", t.sweep, "communication", t.communication, "waiting", t.waiting,
        "step", t.step, "bytes_held", t.bytes_held, "bytes_read", t.bytes_read);
}
void fields(Result& r, auto&& visit) {
  visit("status", r.status, "message", r.message, "x", r.x, "multipliers", r.multipliers,
        "certificate", r.certificate, "iterations", r.iterations, "evaluations", r.evaluations,
        "hessian_products", r.hessian_products, "starts", r.starts, "solve_seconds",
        r.solve_seconds, "history", r.history, "times", r.times, "worst", r.worst, "ray", r.ray);
  visit("source", r.source, "method", r.method, "schedule", r.schedule, "tolerance", r.tolerance,
        "maximize", r.maximize, "convex", r.convex, "groups", r.groups, "variable_names",
        r.variable_names, "steps", r.steps, "warnings", r.warnings, "choices", r.choices);
  visit("factors", r.factors, "shape", r.shape, "weight", r.weight, "path", r.path, "bound",
        r.bound, "bound_proof", r.bound_proof);
}
void fields(DerivativeFault& f, auto&& visit) {
  visit("function", f.function, "row", f.row, "variable", f.variable, "given", f.given, "expected",
        f.expected);
}

}  // namespace sesqm::python
