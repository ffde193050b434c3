// What the data lines of an MPS file mean, once they are cut into fields.
#pragma once

#include <map>
#include <optional>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "io/formats/row_model.h"
#include "io/formats/text_reader.h"

namespace sesqm {

/// Each public function takes the fields of the current line of `text`, without the empty ones.
class MpsSections {
 public:
  explicit MpsSections(TextReader& text) : text_(text) {}

  void sense(const Words& fields);
  void objective_name(const Words& fields);
  void row(const Words& fields);
  void column(const Words& fields);
  void right_side(const Words& fields);
  void range(const Words& fields);
  void bound(const Words& fields);
  void product(const Words& fields);

  /// Opens a quadratic section, in which a whole matrix Q adds scale * x'Qx to a row.
  /// `triangle` says that the file lists only half of Q. An empty name is the objective's.
  void begin_products(std::string_view row_name, double scale, bool triangle);
  bool has_name(std::string_view name) const;
  bool has_objective(std::string_view name) const { return name == objective_; }
  RowModel finish();

 private:
  static constexpr Index kFreeRow = -2;

  struct Row {
    char type = 'E';
    std::optional<double> side{};
    std::optional<double> range{};
  };
  struct Column {
    bool has_lower = false;
    Index upper_line = 0;
  };
  struct Listed {
    ProductTerm term{};
    Index line = 0;
  };

  Index find_row(std::string_view name) const;
  Index find_or_add_column(std::string_view name);
  Index late_column(std::string_view name);
  /// Whether a line belongs to the first set of its section; only that one counts.
  bool in_first_set(const std::string& section, std::string_view set);
  /// The (row, value) pairs of a line of RHS or RANGES.
  std::vector<std::pair<Index, double>> row_values(const std::string& section, const Words& fields);
  void set_once(std::optional<double>& slot, double value, std::string_view what) const;
  void end_products();
  void set_sides(Index i);

  TextReader& text_;
  RowModel model_;
  std::unordered_map<std::string_view, Index> row_index_;
  std::unordered_map<std::string_view, Index> column_index_;
  std::map<std::string, std::string_view> first_set_;
  std::vector<Row> rows_;
  std::vector<Column> columns_;
  std::vector<Index> last_column_of_row_;  // the objective's comes first
  std::string_view objective_;
  std::optional<double> objective_side_;
  bool integer_run_ = false;

  std::vector<Listed> listed_;
  Index product_row_ = ProductTerm::kObjective;
  double product_scale_ = 1;
  bool triangle_ = false;
};

}  // namespace sesqm
