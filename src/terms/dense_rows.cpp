#include <algorithm>

#include "support/buffer.h"
#include "terms/kernels/lines.h"
#include "terms/kinds.h"

namespace sesqm {
namespace {

class DenseRows final : public Term {
 public:
  DenseRows(std::shared_ptr<const Buffer<double>> entries, Index rows, Index width)
      : entries_(std::move(entries)), rows_(rows), width_(width) {}

  TermPointer clone() const override { return std::make_unique<DenseRows>(*this); }
  TermTraits traits() const override {
    return {8.0 * static_cast<double>(entries_->size()), true, Screening::by_distance};
  }

  void add_values(Rows rows, double* c) override {
    count_read(8.0 * static_cast<double>(width_ * std::ssize(rows)));
    add_derivative(rows, x(), c);
  }

  void add_derivative(Rows rows, const Vector& v, double* sum) override {
    // Each stream takes a quarter of the list, so that it runs on from one row into the next.
    const size_t quarter = (rows.size() + kStreams - 1) / kStreams;
    LinePass pass{.length = width_, .x = v.data()};
    for (size_t first = 0; first < quarter; ++first) {
      pass.count = 0;
      for (size_t k = first; k < rows.size(); k += quarter)
        pass.dotted[pass.count++] = line(rows[k]);
      pass.dots = {};
      run(pass);
      for (int i = 0; i < pass.count; ++i) sum[first + i * quarter] += pass.dots[i];
    }
  }

  void add_pullback(Rows rows, const double* y, Vector& sum) override {
    LinePass pass{.length = width_, .out = sum.data()};
    for (size_t k = 0; k < rows.size(); ++k) {
      if (y[k] == 0) continue;
      pass.added[pass.count] = pass.next[pass.count] = line(rows[k]);
      pass.weights[pass.count] = y[k];
      if (++pass.count < kStreams) continue;
      run(pass);
      pass.count = 0;
    }
    run(pass);
  }

  void add_gradient(Row row, SparseRow& sum) override { sum.add_dense(line(row)); }
  Index gradient_entries(Row /*row*/) const override { return width_; }

  void add_slopes(Rows rows, double /*reach*/, double* sum) override {
    norms_.resize(rows_, -1.0);
    for (const Row row : rows) {
      if (norms_[row] < 0) norms_[row] = Eigen::Map<const Vector>(line(row), width_).norm();
      *sum++ += norms_[row];
    }
  }

 private:
  const double* line(Row row) const { return entries_->data() + row * width_; }

  std::shared_ptr<const Buffer<double>> entries_;
  Index rows_;
  Index width_;
  std::vector<double> norms_;  ///< negative until needed
};

}  // namespace

TermPointer load_dense_rows(const Array& matrix, const std::string& place, const TermPart& part) {
  const Index width = matrix.shape().back();
  auto entries = std::make_shared<Buffer<double>>(part.row_count() * width);
  read_rows(matrix, place, part.rows, entries->data());
  return std::make_unique<DenseRows>(std::move(entries), part.row_count(), width);
}

}  // namespace sesqm
