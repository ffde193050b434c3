#include "io/formats/mps_sections.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/numbers.h"

namespace sesqm {

void MpsSections::sense(const Words& fields) {
  const std::string word = upper_case(fields[0]);
  model_.maximize = word.starts_with("MAX");
  if (fields.size() > 1 || (!model_.maximize && !word.starts_with("MIN"))) {
    text_.fail("expected MIN or MAX, found " + in_quotes(without_blanks(text_.line())));
  }
}

void MpsSections::objective_name(const Words& fields) {
  if (!row_index_.empty()) text_.fail("OBJNAME must come before ROWS");
  objective_ = fields[0];
}

void MpsSections::row(const Words& fields) {
  const std::string type = upper_case(fields[0]);
  if (type == "N" && fields.size() == 6 && parse_number(fields[2])) {
    text_.fail("several weighted objectives are not supported");
  }
  if (fields.size() != 2 || (type != "N" && type != "E" && type != "L" && type != "G")) {
    text_.fail("expected a row's type (N, E, L or G) and its name, found " +
               in_quotes(without_blanks(text_.line())));
  }
  const std::string_view name = fields[1];
  if (type == "N" && objective_.empty()) objective_ = name;
  Index index = model_.rows.size();
  if (type == "N") index = name == objective_ ? ProductTerm::kObjective : kFreeRow;
  if (!row_index_.emplace(name, index).second)
    text_.fail("a second row is named " + in_quotes(name));
  if (index == kFreeRow)
    text_.warn("N rows beside the objective limit nothing and are left out", name);
  if (index < 0) return;
  model_.rows.add(std::string(name), -kInfinity, kInfinity);
  rows_.push_back({type[0]});
}

void MpsSections::column(const Words& fields) {
  if (fields.size() >= 3 && upper_case(fields[fields.size() - 2]) == "'MARKER'") {
    const std::string marker = upper_case(fields.back());
    if (marker == "'SOSORG'") text_.fail("special ordered sets (SOS) are not supported");
    integer_run_ = marker == "'INTORG'";
    if (!integer_run_ && marker != "'INTEND'") text_.fail("unknown marker " + in_quotes(marker));
    return;
  }
  if (fields.size() != 3 && fields.size() != 5) {
    text_.fail("expected a column's name and one or two pairs of a row and a value, found " +
               in_quotes(without_blanks(text_.line())));
  }
  if (integer_run_) {
    text_.fail(
        fmt::format("integer variables are not supported ({} is one)", in_quotes(fields[0])));
  }
  const Index j = find_or_add_column(fields[0]);
  last_column_of_row_.resize(rows_.size() + 1, -1);
  for (size_t at = 1; at < fields.size(); at += 2) {
    const Index i = find_row(fields[at]);
    const double value = text_.finite(fields[at + 1], "a coefficient");
    if (i == kFreeRow) continue;
    if (std::exchange(last_column_of_row_[i + 1], j) == j) {
      text_.warn("a column's repeated entries in one row are added up", fields[0]);
    }
    if (i == ProductTerm::kObjective) {
      model_.costs[j] += value;
    } else {
      model_.linear.push_back({i, j, value});
    }
  }
}

void MpsSections::right_side(const Words& fields) {
  for (const auto& [i, value] : row_values("RHS", fields)) {
    if (i >= 0) set_once(rows_[i].side, as_bound(value), "right side");
    if (i != ProductTerm::kObjective) continue;
    if (std::isinf(value)) text_.fail("the objective's constant must be finite");
    set_once(objective_side_, value, "right side");
  }
}

void MpsSections::range(const Words& fields) {
  for (const auto& [i, value] : row_values("RANGES", fields)) {
    if (i >= 0) set_once(rows_[i].range, as_bound(value), "range");
    if (i < 0) text_.warn("a range on an N row means nothing and is left out");
  }
}

void MpsSections::bound(const Words& fields) {
  const std::string type = upper_case(fields[0]);
  const bool needs_value = type != "FR" && type != "MI" && type != "PL" && type != "BV";
  if (fields.size() > 4 || fields.size() < (needs_value ? 3 : 2)) {
    text_.fail("expected a bound's type, set, column and value, found " +
               in_quotes(without_blanks(text_.line())));
  }
  // Three fields are "type set column" or "type column value".
  bool has_set = fields.size() == 4;
  if (fields.size() == 3) {
    const bool ends_in_value = parse_number(fields[2]) && column_index_.contains(fields[1]);
    has_set = !ends_in_value && (!needs_value || column_index_.contains(fields[2]));
    if (!needs_value && column_index_.contains(fields[2])) has_set = true;
  }
  const std::string_view name = fields[has_set ? 2 : 1];
  if (type == "BV" || type == "LI" || type == "UI" || type == "SI" || type == "SC") {
    text_.fail(fmt::format("{} variables are not supported ({} has a bound of type {})",
                           type == "SC" ? "semi-continuous" : "integer", in_quotes(name), type));
  }
  if (needs_value && type != "LO" && type != "UP" && type != "FX") {
    text_.fail(
        fmt::format("unknown bound type {} (known: LO, UP, FX, FR, MI, PL)", in_quotes(type)));
  }
  const bool has_value = fields.size() == (has_set ? 4 : 3);
  if (needs_value && !has_value) text_.fail("the line ends before the bound's value");
  const double value = has_value ? as_bound(text_.number(fields.back(), "a bound")) : 0;
  if (has_set && !in_first_set("BOUNDS", fields[1])) return;

  const Index j = late_column(name);
  if (type != "UP" && type != "PL") {
    model_.variables.lower[j] = needs_value ? value : -kInfinity;
    columns_[j].has_lower = true;
  }
  if (type != "LO" && type != "MI") {
    model_.variables.upper[j] = needs_value ? value : kInfinity;
    columns_[j].upper_line = text_.line_number();
  }
}

void MpsSections::begin_products(std::string_view row_name, double scale, bool triangle) {
  end_products();
  product_row_ = row_name.empty() ? ProductTerm::kObjective : find_row(row_name);
  product_scale_ = scale;
  triangle_ = triangle;
}

void MpsSections::product(const Words& fields) {
  if (fields.size() != 3 && fields.size() != 5) {
    text_.fail("expected two columns and a value, found " +
               in_quotes(without_blanks(text_.line())));
  }
  for (size_t at = 1; at < fields.size(); at += 2) {
    listed_.push_back({{product_row_, late_column(fields[0]), late_column(fields[at]),
                        text_.finite(fields[at + 1], "a coefficient")},
                       text_.line_number()});
  }
}

void MpsSections::end_products() {
  const auto place = [](const Listed& entry) {
    return std::pair(entry.term.first, entry.term.second);
  };
  std::ranges::stable_sort(listed_, {}, place);
  for (const Listed& entry : listed_) {
    const auto& [row, i, j, value] = entry.term;
    if (&entry != listed_.data() && place(*(&entry - 1)) == place(entry)) {
      text_.warn("repeated entries of a quadratic section are added up", "", entry.line);
    }
    const auto mirror = std::ranges::lower_bound(listed_, std::pair(j, i), {}, place);
    const bool mirrored = mirror != listed_.end() && place(*mirror) == std::pair(j, i);
    if (i != j && triangle_ && mirrored) {
      text_.fail_at(std::max(entry.line, mirror->line),
                    fmt::format("this section takes one triangle, but line {} has the mirror image "
                                "of this entry; a whole matrix goes in QMATRIX",
                                std::min(entry.line, mirror->line)));
    }
    if (i != j && !triangle_ && value != (mirrored ? mirror->term.value : 0)) {
      text_.warn("this matrix is not symmetric; each entry counts as listed, and none is mirrored",
                 "", entry.line);
    }
    if (row == kFreeRow) continue;
    model_.products.push_back({row, i, j, value * product_scale_ * (triangle_ && i != j ? 2 : 1)});
  }
  listed_.clear();
}

bool MpsSections::has_name(std::string_view name) const {
  return row_index_.contains(name) || column_index_.contains(name);
}

Index MpsSections::find_row(std::string_view name) const {
  const auto found = row_index_.find(name);
  if (found == row_index_.end()) text_.fail("ROWS has no row named " + in_quotes(name));
  return found->second;
}

Index MpsSections::find_or_add_column(std::string_view name) {
  const auto [found, added] = column_index_.emplace(name, model_.variables.size());
  if (added) {
    model_.variables.add(std::string(name), 0, kInfinity);
    model_.costs.push_back(0);
    columns_.emplace_back();
  }
  return found->second;
}

Index MpsSections::late_column(std::string_view name) {
  if (!column_index_.contains(name)) {
    text_.warn("a name that COLUMNS does not have is taken as a new variable", name);
  }
  return find_or_add_column(name);
}

bool MpsSections::in_first_set(const std::string& section, std::string_view set) {
  if (first_set_.emplace(section, set).first->second == set) return true;
  text_.warn("only the first set of " + section + " is used, and the others are left out", set);
  return false;
}

std::vector<std::pair<Index, double>> MpsSections::row_values(const std::string& section,
                                                              const Words& fields) {
  if (fields.size() < 2 || fields.size() > 5) {
    text_.fail("expected a set's name and one or two pairs of a row and a value, found " +
               in_quotes(without_blanks(text_.line())));
  }
  const size_t first = fields.size() % 2;
  std::vector<std::pair<Index, double>> values;
  for (size_t at = first; at < fields.size(); at += 2) {
    const Index i = find_row(fields[at]);
    values.emplace_back(i, text_.number(fields[at + 1], "a value of " + section));
  }
  if (first == 1 && !in_first_set(section, fields[0])) values.clear();
  return values;
}

void MpsSections::set_once(std::optional<double>& slot, double value, std::string_view what) const {
  if (slot && *slot != value)
    text_.fail(fmt::format("this row already has the {} {}", what, *slot));
  slot = value;
}

void MpsSections::set_sides(Index i) {
  const auto& [type, given, range] = rows_[i];
  const double side = given.value_or(0);
  const double width = std::abs(range.value_or(type == 'E' ? 0 : kInfinity));
  const bool reaches_down = type == 'L' || (type == 'E' && range.value_or(0) < 0);
  const double reach = reaches_down ? -width : width;
  const double other = std::isinf(reach) ? reach : side + reach;
  model_.rows.lower[i] = reaches_down ? other : side;
  model_.rows.upper[i] = reaches_down ? side : other;
}

RowModel MpsSections::finish() {
  end_products();
  if (!objective_.empty() &&
      (!row_index_.contains(objective_) || find_row(objective_) != ProductTerm::kObjective)) {
    text_.fail("ROWS has no N row for the OBJNAME " + in_quotes(objective_));
  }
  for (Index i = 0; i < model_.rows.size(); ++i) set_sides(i);
  for (Index j = 0; j < model_.variables.size(); ++j) {
    if (columns_[j].has_lower || model_.variables.upper[j] >= 0) continue;
    model_.variables.lower[j] = -kInfinity;
    text_.warn("a negative UP bound with no lower bound makes the lower bound minus infinity",
               model_.variables.names[j], columns_[j].upper_line);
  }
  model_.constant = 0 - objective_side_.value_or(0);
  model_.source = text_.source();
  model_.warnings = text_.warnings();
  return std::move(model_);
}

}  // namespace sesqm
