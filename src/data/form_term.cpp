#include <algorithm>
#include <utility>

#include "data/expanded_forms.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

/// Rows of any length, read afresh for each value and each gradient.
class FormTerm : public Term {
 public:
  explicit FormTerm(std::shared_ptr<const Forms> forms) : forms_(std::move(forms)) {}

  TermPointer clone() const override { return std::make_unique<FormTerm>(*this); }
  TermTraits traits() const override {
    return {row_bytes() * static_cast<double>(forms_->rows()), false, Screening::by_distance};
  }

  void move_to(const Vector& x) override {
    refer_to(x);
    forms_->prepare(x, point_);
  }

  void add_values(Rows rows, double* c) override {
    for (const Row row : rows) *c++ += evaluate(row, point_, false);
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    for (size_t k = 0; k < rows.size(); ++k) {
      if (y[k] != 0) sum += y[k] * gradient(rows[k]);
    }
  }

  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    for (const Row row : rows) *sum++ += gradient(row).dot(v);
  }

  void add_gradient(Row row, SparseRow& sum) override { sum.add_dense(gradient(row).data()); }

  // A quadratic's gradient at v is the product itself, and a cubic's central difference is exact.
  void add_curvature(Rows rows, const double* y, const Vector& v, Vector& sum) override {
    if (forms_->order() == 2) return add_pullback_at(v, 1, rows, y, sum);
    const double step = (forms_->order() == 3 ? 1 : 1e-5) * x().norm() / v.norm();
    if (!std::isnormal(step)) return;
    add_pullback_at(x() + step * v, 0.5 / step, rows, y, sum);
    add_pullback_at(x() - step * v, -0.5 / step, rows, y, sum);
  }

  void add_hessian(Rows rows, const double* y, HessianSum& sum) override {
    if (rows.empty()) return;
    if (!forms_->add_hessian(rows, y, x(), sum)) return Term::add_hessian(rows, y, sum);
    count_read(row_bytes() * static_cast<double>(rows.size()));
  }

  void add_hessian_cost(Rows rows, HessianCost& cost) const override {
    if (rows.empty()) return;
    cost.entries += square(static_cast<double>(forms_->variables()));
    cost.work += static_cast<double>(rows.size()) * forms_->hessian_work();
  }

  void add_slopes(Rows rows, double reach, double* sum) override {
    const double growth = forms_->order() * std::pow(reach, forms_->order() - 1);
    for (const Row row : rows) *sum++ += growth * forms_->norm(row);
  }

  TermPointer expand(const Vector& x) override {
    if (!gains_by_expansion(forms_->order(), forms_->row_entries(), x.size())) return nullptr;
    count_read(traits().bytes);
    return expand_forms(*forms_, x);
  }

 protected:
  using Gradient = Eigen::Map<const Vector>;

  /// Valid until the next call.
  virtual Gradient gradient(Row row) { return gradient_at(row, point_); }

  const Forms& forms() const { return *forms_; }
  FormPoint& point() { return point_; }
  double row_bytes() const { return 8.0 * static_cast<double>(forms_->row_entries()); }

 private:
  double evaluate(Row row, FormPoint& at, bool with_gradient) {
    count_read(row_bytes());
    return forms_->evaluate(row, at, with_gradient ? at.gradient() : nullptr);
  }

  Gradient gradient_at(Row row, FormPoint& at) {
    evaluate(row, at, true);
    return {at.gradient(), forms_->variables()};
  }

  void add_pullback_at(const Vector& x, double scale, Rows rows, const double* y, Vector& sum) {
    forms_->prepare(x, elsewhere_);
    for (size_t k = 0; k < rows.size(); ++k) {
      if (y[k] != 0) sum += scale * y[k] * gradient_at(rows[k], elsewhere_);
    }
  }

  std::shared_ptr<const Forms> forms_;
  FormPoint point_;
  FormPoint elsewhere_;
};

/// Long rows. Each reading leaves the row's value and gradient at an anchor point. That serves
/// every later need at the same point, and bounds the value at any other by Taylor's theorem.
class AnchoredFormTerm final : public FormTerm {
 public:
  explicit AnchoredFormTerm(std::shared_ptr<const Forms> given)
      : FormTerm(std::move(given)), anchors_(forms().rows()), slots_(forms().rows() + 1) {}

  TermPointer clone() const override { return std::make_unique<AnchoredFormTerm>(*this); }
  TermTraits traits() const override {
    const double bytes = FormTerm::traits().bytes;
    const double gradients = 8.0 * static_cast<double>(forms().rows() * forms().variables());
    return {bytes, false, Screening::by_expansion, bytes - gradients};
  }

  void move_to(const Vector& x) override {
    if (moves_ > 0 && x == point().storage.head(x.size())) return refer_to(x);
    FormTerm::move_to(x);
    ++moves_;
    length_ = x.norm();
    points_.resize(x.size(), forms().rows() + 1);
    slot_ = std::ranges::find(slots_, 0, &Slot::users) - slots_.begin();
    slots_[slot_].length = length_;
    points_.col(slot_) = x;
    gradients_.resize(round_up(x.size(), kAlignedEntries), forms().rows());
  }

  void add_values(Rows rows, double* c) override {
    for (size_t k = 0; k < rows.size(); ++k) {
      const bool more = k + 1 < rows.size() && !is_here(rows[k + 1]);
      if (!is_here(rows[k])) read(rows[k], more ? rows[k + 1] : kNoRow);
      c[k] += anchors_[rows[k]].value;
    }
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    add_lines(
        {y, rows.size()}, [&](size_t k) { return gradient(rows[k]).data(); }, as_span(sum));
  }

  // By Euler's theorem, the gradient times its own anchor is the order times the value.
  void add_enclosure(Rows rows, double* middle, double* radius) override {
    const auto slope = [&](size_t k) {
      return anchors_[rows[k]].move > 0 ? gradients_.col(rows[k]).data() : x().data();
    };
    add_dots(rows.size(), slope, as_span(x()), middle);
    for (size_t k = 0; k < rows.size(); ++k) {
      const Anchor& anchor = anchors_[rows[k]];
      middle[k] -= (forms().order() - 1) * anchor.value;
      radius[k] += anchor.move > 0 ? forms().norm(rows[k]) * doubt(anchor.slot) : kInfinity;
    }
  }

 private:
  struct Anchor {
    Index move = 0;  ///< the move that set it; 0 for none
    Index slot = 0;  ///< its point's column in points_
    double value = 0;
  };

  /// A column of points_.
  struct Slot {
    Index users = 0;
    double length = 0;  ///< the norm of the point
    Index move = 0;     ///< the move that `doubt` is for
    double doubt = 0;
  };

  /// How far a row of unit norm can be from its expansion about that slot's point.
  double doubt(Index index) {
    Slot& slot = slots_[index];
    if (std::exchange(slot.move, moves_) != moves_) {
      const double rounding = 1e-12 * std::pow(slot.length + length_, forms().order());
      slot.doubt = remainder(slot.length, (x() - points_.col(index)).norm()) + rounding;
    }
    return slot.doubt;
  }

  Gradient gradient(Row row) override {
    if (!is_here(row)) read(row);
    return {gradients_.col(row).data(), forms().variables()};
  }

  bool is_here(Row row) const { return anchors_[row].move == moves_; }

  void read(Row row, Row next = kNoRow) {
    count_read(row_bytes());
    if (anchors_[row].move > 0) --slots_[anchors_[row].slot].users;
    ++slots_[slot_].users;
    anchors_[row] = {moves_, slot_,
                     forms().evaluate(row, point(), gradients_.col(row).data(), next)};
  }

  /// (length + distance)^D less its first two terms, summed without cancellation.
  double remainder(double length, double distance) const {
    const int order = forms().order();
    double sum = 0;
    double binomial = order;
    for (int k = 2; k <= order; ++k) {
      binomial = binomial * (order - k + 1) / k;
      sum += binomial * std::pow(length, order - k) * std::pow(distance, k);
    }
    return sum;
  }

  std::vector<Anchor> anchors_;
  Eigen::MatrixXd points_;  ///< rows that were read together share one, so few columns are touched
  std::vector<Slot> slots_;
  Index slot_ = 0;  ///< of the current point
  Eigen::MatrixXd gradients_;
  Index moves_ = 0;
  double length_ = 0;
};

}  // namespace

TermPointer make_form_term(std::shared_ptr<const Forms> forms) {
  if (keeps_gradients(forms->row_entries(), forms->variables())) {
    return std::make_unique<AnchoredFormTerm>(std::move(forms));
  }
  return std::make_unique<FormTerm>(std::move(forms));
}

}  // namespace sesqm
