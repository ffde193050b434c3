#pragma once

#include "evaluate/smoothed_max.h"
#include "evaluate/worker.h"

namespace sesqm {

/// Thrown on rank 0 when some rank's guard holds a failure.
struct RankFailed {};

/// The lower triangle of a symmetric matrix, in one of two forms.
struct Hessian {
  Eigen::MatrixXd dense;
  Eigen::SparseMatrix<double> sparse;
};

/// f and the constraints, as a method sees them: no rank, file or storage form shows through.
/// The rows remember their last point, multipliers, centre and scales.
class Evaluator {
 public:
  /// On rank 0, while the others serve.
  explicit Evaluator(Worker& worker) : worker_(worker) {}

  const Overview& overview() const { return worker_.local().overview(); }

  /// Evaluates at x, with the multipliers that the centre and this penalty weight give.
  void penalise(const Vector& x, double weight, Evaluation& result);
  /// Brings `result` up to date with the weight and the centre, from the last values.
  void reweigh(double weight, Evaluation& result);
  /// Evaluates every row at x, with the multipliers as they are.
  void certify(const Vector& x, Evaluation& result);
  /// From now on, where they are penalised, tensor rows are replaced by their expansions to
  /// second order about x. That counts as an evaluation, and what uses it does not.
  void expand(const Vector& x);
  void drop_expansion();
  /// f and its gradient alone.
  const Evaluation& objective(const Vector& x);

  /// Centres the rows on their multipliers.
  void recentre();
  void clear_centre();
  /// Sets the multipliers aside as the answer so far.
  void keep();
  /// Gives those to the rows.
  void recall();

  void set_variable_scales(const Vector& scales);
  /// The size of each diagonal entry of f's Hessian, as far as that is data.
  Vector objective_diagonal();
  /// Scales the rows by their gradients at x. The result has f and its gradient, and as its
  /// pullback the squared column norms of the scaled Jacobian.
  const Evaluation& equilibrate(const Vector& x);

  /// These three are about the Hessian of f plus the penalty, at the last point.
  void multiply_hessian(double weight, const Vector& v, Vector& product);
  HessianCost hessian_cost();
  void assemble_hessian(double weight, bool dense, Hessian& hessian,
                        Precision precision = Precision::exact);

  /// For the paper's method. Evaluates at x, and sets `objective` to f.
  Smoothed smooth_at(const Vector& x, double mu, double& objective);
  /// The same point with another mu.
  Smoothed smooth_again(double mu);
  /// Takes factor * mu * u as the multipliers, and fills in all of `result` but f.
  void pull(double factor, Evaluation& result);

  /// Has every rank call this member of its service. Returns rank 0's service, which holds the
  /// answer.
  template <auto Member, Protocol kProtocol = Protocol{}>
  auto& request(const auto&... values) {
    const auto issue = [&](Index number, const Arguments& arguments) {
      ask({number, kProtocol, arguments});
    };
    Request<Member>::send(issue, values...);
    return worker_.services().get<typename Request<Member>::Service>();
  }
  /// What the last request has joined. The caller may take it apart.
  Evaluation& found() { return worker_.local().found(); }

  /// Whether some rank was asked to stop, as of the last evaluation.
  bool stop_requested() const { return worker_.deadline().is_stopped(); }
  /// Each member that returns an answer throws Abandoned once this stage has no time left.
  void enter(Deadline::Stage stage) { worker_.deadline().enter(stage); }
  /// Does work without which the run cannot end.
  void past_any_deadline(const std::function<void()>& work);

  struct Counts {
    Index evaluations = 0;
    Index products = 0;
  };
  Counts& counts() { return counts_; }

 private:
  void ask(const Order& order);

  Worker& worker_;
  Counts counts_;
  bool is_expanded_ = false;
};

}  // namespace sesqm
