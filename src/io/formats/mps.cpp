// MPS and QPS: cuts the file into sections and fields, in free layout or else in fixed columns.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "io/formats/mps_sections.h"
#include "io/formats/parsers.h"
#include "sesqm/error.h"

namespace sesqm {
namespace {

struct MpsKeyword {
  std::string_view name;
  void (MpsSections::*read)(const Words&) = nullptr;
  bool takes_value = false;    ///< on its own line
  std::string_view refused{};  ///< what the section holds, if that cannot be honoured
};

constexpr auto kMpsKeywords = std::to_array<MpsKeyword>({
    {"NAME", nullptr, true},
    {"OBJSENSE", &MpsSections::sense, true},
    {"OBJSENS", &MpsSections::sense, true},
    {"OBJNAME", &MpsSections::objective_name, true},
    {"ROWS", &MpsSections::row},
    {"LAZYCONS", &MpsSections::row},
    {"COLUMNS", &MpsSections::column},
    {"RHS", &MpsSections::right_side},
    {"RANGES", &MpsSections::range},
    {"BOUNDS", &MpsSections::bound},
    {"QUADOBJ", &MpsSections::product, true},
    {"QMATRIX", &MpsSections::product, true},
    {"QSECTION", &MpsSections::product, true},
    {"QCMATRIX", &MpsSections::product, true},
    {"ENDATA"},
    {"SOS", nullptr, true, "special ordered sets"},
    {"SETS", nullptr, true, "special ordered sets"},
    {"INDICATORS", nullptr, true, "indicator constraints"},
    {"CSECTION", nullptr, true, "cones in MPS files"},
    {"GENCONS", nullptr, true, "general constraints"},
    {"PWLOBJ", nullptr, true, "piecewise-linear objectives"},
    {"USERCUTS", nullptr, true, "user cuts"},
    {"SCENARIOS", nullptr, true, "scenarios"},
});

const MpsKeyword* find_mps_keyword(std::string_view word) {
  const auto* found = std::ranges::find(kMpsKeywords, upper_case(word), &MpsKeyword::name);
  return found == kMpsKeywords.end() ? nullptr : found;
}

class MpsParser {
 public:
  MpsParser(TextReader& text, bool fixed) : text_(text), sections_(text), fixed_(fixed) {}

  RowModel parse() {
    while (text_.next()) {
      if (is_comment()) continue;
      if (const MpsKeyword* keyword = heading()) {
        open(*keyword);
      } else if (ended()) {
        text_.warn("text after ENDATA is left out");
      } else {
        read_data();
      }
    }
    if (!ended()) text_.expect("ENDATA");
    RowModel model = sections_.finish();
    if (comment_maximizes_ && !model.maximize) {
      model.warnings.push_back(text_.source() +
                               ": a comment says to maximise, but only OBJSENSE "
                               "MAX does that; the objective is minimised");
    }
    return model;
  }

 private:
  bool ended() const { return section_ != nullptr && section_->name == "ENDATA"; }
  bool indented() const { return text_.words()[0].data() != text_.line().data(); }

  bool is_comment() {
    const std::string_view first = text_.words()[0];
    if (upper_case(first).starts_with("*SENSE:MAX")) comment_maximizes_ = true;
    // Further right, a star may start a name.
    return first[0] == '*' && (!indented() || first == "*" || section_ == nullptr);
  }

  /// A column or a set may be named like a section, so the look of the line decides too.
  const MpsKeyword* heading() const {
    const Words& words = text_.words();
    const MpsKeyword* keyword = find_mps_keyword(words[0]);
    if (keyword == nullptr || words.size() == 1 || section_ == nullptr) return keyword;
    if (indented())
      return words.size() == 2 && keyword->takes_value && !sections_.has_name(words[0]) ? keyword
                                                                                        : nullptr;
    return keyword->takes_value || words.size() == 2 ? keyword : nullptr;
  }

  void open(const MpsKeyword& keyword) {
    // Some writers put the quadratic part after ENDATA, under a NAME of its own.
    if (keyword.name == "ROWS" && std::exchange(has_rows_, true)) {
      text_.fail("a second ROWS section; a file can hold only one problem");
    }
    section_ = &keyword;
    const std::string_view value =
        without_blanks(without_blanks(text_.line()).substr(keyword.name.size()));
    if (keyword.read == &MpsSections::product) {
      open_products(keyword.name, value);
    } else if (keyword.takes_value && keyword.read != nullptr && !value.empty()) {
      (sections_.*keyword.read)({value});
    }
  }

  void open_products(std::string_view section, std::string_view row) {
    if (section == "QCMATRIX") {
      if (row.empty()) text_.fail("QCMATRIX needs the name of a row");
      sections_.begin_products(row, 1, false);
      return;
    }
    if (section != "QSECTION") row = "";
    sections_.begin_products(row, 0.5, section != "QMATRIX");
    if (!row.empty() && !sections_.has_objective(row)) {
      text_.warn("a row's QSECTION is read as one triangle of Q, and adds x'Qx/2", row);
    }
  }

  void read_data() {
    // Only here, since some writers give such a section its heading even when it is empty.
    if (section_ != nullptr && !section_->refused.empty()) {
      text_.fail(
          fmt::format("{} are not supported (section {})", section_->refused, section_->name));
    }
    const bool one_word = section_ != nullptr && (section_->read == &MpsSections::sense ||
                                                  section_->read == &MpsSections::objective_name);
    if (section_ == nullptr || section_->read == nullptr ||
        (!indented() && !one_word && text_.words().size() == 1)) {
      text_.fail("expected a section such as ROWS, COLUMNS, RHS or BOUNDS, found " +
                 in_quotes(text_.words()[0]));
    }
    Words fields = fixed_ && !one_word ? fixed_fields() : text_.words();
    for (size_t at = 2; at < fields.size(); ++at) {
      // A dollar sign starts a comment. In BOUNDS the third field may be a new column's name.
      const bool is_name = sections_.has_name(fields[at]) ||
                           (at == 2 && fields.size() == 4 && section_->name == "BOUNDS");
      if (fields[at][0] == '$' && !is_name) fields.resize(at);
    }
    if (!fields.empty()) (sections_.*section_->read)(fields);
  }

  Words fixed_fields() const {
    constexpr auto kColumns = std::to_array<std::pair<size_t, size_t>>(
        {{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 61}, {72, 72}});
    const auto cut = [line = text_.line()](size_t begin, size_t end) {
      return without_blanks(line.substr(std::min(begin, line.size()), end - begin));
    };
    Words fields;
    size_t gap = 0;
    for (const auto& [begin, end] : kColumns) {
      if (!cut(gap, begin).empty()) text_.fail("the line does not keep to the fixed columns");
      const std::string_view field = cut(begin, end);
      if (field.starts_with('$') && fields.size() >= 2 && !sections_.has_name(field)) break;
      if (!field.empty()) fields.push_back(field);
      gap = end;
    }
    return fields;
  }

  TextReader& text_;
  MpsSections sections_;
  bool fixed_;
  const MpsKeyword* section_ = nullptr;
  bool has_rows_ = false;
  bool comment_maximizes_ = false;
};

/// Nothing in a file states its layout. If both fail, the one that got further has the real fault.
RowModel parse_either_layout(TextReader& text) {
  try {
    return MpsParser(text, false).parse();
  } catch (const InputError& free_fault) {
    const Index reached = text.line_number();
    text.rewind();
    try {
      return MpsParser(text, true).parse();
    } catch (const InputError&) {
      if (text.line_number() > reached) throw;
      throw free_fault;
    }
  }
}

}  // namespace

Problem parse_mps(const std::string& source, std::string bytes) {
  TextReader text(source, std::move(bytes));
  return quadratic_problem(parse_either_layout(text));
}

bool looks_like_mps(TextReader& start) {
  return start.next("*") && find_mps_keyword(start.words()[0]) != nullptr;
}

}  // namespace sesqm
