// Dense rows of 32-bit floats, which stay so.
#include "data/sample_matrix.h"

namespace sesqm {
namespace {

class FloatRows final : public Term {
 public:
  FloatRows(std::shared_ptr<SampleMatrix> lines, Index rows)
      : lines_(std::move(lines)), rows_(rows) {}

  TermPointer clone() const override { return std::make_unique<FloatRows>(*this); }
  TermTraits traits() const override { return {lines_->bytes(), true, Screening::by_distance}; }

  void add_values(Rows rows, double* c) override {
    if (!rows.empty()) count_read(lines_->bytes() * std::ssize(rows) / rows_);
    add_derivative(rows, x(), c);
  }

  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    numbers_.resize(rows.size());
    lines_->advance(rows, &v, numbers_.data(), {}, nullptr, nullptr);
    for (const double product : numbers_) *sum++ += product;
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    weighted_.clear();
    numbers_.clear();
    for (size_t k = 0; k < rows.size(); ++k) {
      if (y[k] == 0) continue;
      weighted_.push_back(rows[k]);
      numbers_.push_back(y[k]);
    }
    lines_->advance({}, nullptr, nullptr, weighted_, numbers_.data(), &sum);
  }

  void add_gradient(Row row, SparseRow& sum) override {
    sum.add_dense(lines_->line(row).run.data());
  }
  std::optional<StoredRow> stored_row(Row row) override { return lines_->line(row); }
  Index gradient_entries(Row row) const override { return lines_->entries(row); }

  void add_slopes(Rows rows, double /*reach*/, double* sum) override {
    norms_.resize(rows_, -1.0);
    for (const Row row : rows) {
      if (norms_[row] < 0) norms_[row] = lines_->line(row).run_values().matrix().norm();
      *sum++ += norms_[row];
    }
  }

 private:
  std::shared_ptr<SampleMatrix> lines_;
  Index rows_;
  std::vector<Row> weighted_;
  std::vector<double> numbers_;  ///< products, or weights
  std::vector<double> norms_;    ///< negative until needed
};

}  // namespace

TermPointer load_float_rows(const Array& matrix, const std::string& place, const TermPart& part) {
  return std::make_unique<FloatRows>(load_samples(matrix, place, part), part.row_count());
}

}  // namespace sesqm
