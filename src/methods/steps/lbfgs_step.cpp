#include "methods/steps/lbfgs_step.h"

namespace sesqm {
namespace {

/// The argument of the prox step in the diagonal alone.
auto plain_argument(const Iterate& at, Chunk chunk, const Vector& steps) {
  return chunk.of(at.x) - steps.cwiseProduct(chunk.of(at.gradient));
}

/// The argument at which the variables are stuck as they were in the last step, if there was one.
void place_hint(const Iterate& at, Chunk chunk, const Vector& steps, const Vector& normal,
                Eigen::Ref<Vector> z) {
  if (normal.size() == 0) {
    z = plain_argument(at, chunk, steps);
  } else {
    z = chunk.of(at.x) + steps.cwiseProduct(chunk.of(normal));
  }
}

}  // namespace

const ProxDerivative& LbfgsStep::take_prox(Chunk chunk) {
  const bool is_whole = chunk.size == z_.size();
  ProxDerivative& found = is_whole ? derivative_ : part_derivative_;
  nonsmooth_.prox(chunk, part_, steps_, &found);
  if (!is_whole) chunk.of(derivative_.diagonal) = found.diagonal;
  return found;
}

template <class Place>
double LbfgsStep::try_argument(const Iterate& at, LbfgsMetric& metric, ModelStep& step,
                               Place place) {
  const PairBasis& basis = metric.basis();
  products_.setZero(basis.columns());
  nonsmooth_.each_chunk([&](Chunk chunk) {
    steps_ = chunk.of(metric.steps());
    place(chunk);
    part_ = chunk.of(z_);
    take_prox(chunk);
    chunk.of(step.point) = part_;
    chunk.of(step.normal) = (chunk.of(z_) - part_).cwiseProduct(chunk.of(metric.diagonal()));
    chunk.of(move_) = part_ - chunk.of(at.x);
    basis.add_products(chunk, chunk.of(move_), products_);
  });
  const Vector& bend = metric.bend_for(products_);
  double squares = 0;
  slope_ = 0;
  each_chunk(z_.size(), [&](Chunk chunk) {
    auto residual = chunk.of(residual_);
    residual = chunk.of(at.gradient) + chunk.of(step.normal);
    slope_ += residual.dot(chunk.of(move_));
    residual += chunk.of(move_).cwiseProduct(chunk.of(metric.diagonal()));
    basis.add_combination(chunk, bend, residual);
    squares += residual.cwiseAbs2().dot(chunk.of(metric.steps()));
  });
  return squares;
}

// The step is written so that it needs no residual at the hint.
double LbfgsStep::prepare_leap(const Iterate& at, LbfgsMetric& metric, const Vector& last_normal) {
  response_.setZero(metric.basis().columns());
  double squares = 0;
  nonsmooth_.each_chunk([&](Chunk chunk) {
    steps_ = chunk.of(metric.steps());
    way_ = part_ = plain_argument(at, chunk, steps_);
    nonsmooth_.prox(chunk, part_, steps_);
    squares += (chunk.of(at.x) - part_).cwiseAbs2().dot(chunk.of(metric.diagonal()));
    place_hint(at, chunk, steps_, last_normal, part_);
    way_ -= part_;
    const ProxDerivative& derivative = take_prox(chunk);
    // The steps have served, and their room takes the derivative's product.
    derivative.multiply(way_, steps_);
    part_ += steps_ - chunk.of(at.x);
    metric.basis().add_products(chunk, part_, response_);
  });
  response_ = metric.response_to(derivative_, response_);
  return squares;
}

bool LbfgsStep::solve_by_newton(const Iterate& at, LbfgsMetric& metric, const Vector& last_normal,
                                ModelStep& step) {
  const double first = prepare_leap(at, metric, last_normal);
  const double wanted = square(kModelAccuracy) * first;
  const auto leap = [&](Chunk chunk) {
    part_ = -chunk.of(at.gradient);
    metric.basis().add_combination(chunk, response_, part_);
    chunk.of(z_) = chunk.of(at.x) + steps_.cwiseProduct(part_);
  };
  double squares = all_finite(response_) ? try_argument(at, metric, step, leap) : kInfinity;
  if (squares <= wanted && slope_ < 0) return true;
  // Beyond the residual of a plain prox step, the leap has led astray.
  if (!(squares < first)) {
    squares = try_argument(at, metric, step, [&](Chunk chunk) {
      place_hint(at, chunk, steps_, last_normal, chunk.of(z_));
    });
  }
  return refine(at, metric, squares, wanted, step);
}

bool LbfgsStep::refine(const Iterate& at, LbfgsMetric& metric, double squares, double wanted,
                       ModelStep& step) {
  constexpr int kMostSystems = 20;
  constexpr int kMostHalvings = 8;
  const auto move_by = [&](double share) {
    return try_argument(at, metric, step,
                        [&](Chunk chunk) { chunk.of(z_) -= share * chunk.of(correction_); });
  };
  for (int systems = 0; systems < kMostSystems; ++systems) {
    correction_.swap(residual_);
    residual_.resize(z_.size());
    metric.solve_through(derivative_, correction_);
    if (!all_finite(correction_)) return false;
    double reached = move_by(1);
    for (int halvings = 1; !(reached < squares); ++halvings) {
      if (halvings > kMostHalvings) return false;
      reached = move_by(-std::ldexp(1.0, -halvings));
    }
    squares = reached;
    if (squares <= wanted && slope_ < 0) return true;
  }
  return false;
}

bool LbfgsStep::solve(const Iterate& at, LbfgsMetric& metric, const Vector& last_normal,
                      ModelStep& step) {
  if (nonsmooth_.has_derivative()) {
    for (Vector* whole :
         {&z_, &move_, &residual_, &derivative_.diagonal, &step.point, &step.normal}) {
      whole->resize(at.x.size());
    }
    const auto plain = [&](Chunk chunk) { chunk.of(z_) = plain_argument(at, chunk, steps_); };
    if (metric.is_empty()) return std::isfinite(try_argument(at, metric, step, plain));
    if (solve_by_newton(at, metric, last_normal, step)) return true;
  }
  return accelerated_step(
      at, nonsmooth_, [&](const Vector& v, Vector& product) { metric.multiply(v, product); },
      metric.steps(), step);
}

}  // namespace sesqm
