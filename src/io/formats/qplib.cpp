// QPLIB: a fixed sequence of sections, of which three type letters say which are present.
#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "io/formats/parsers.h"
#include "io/formats/row_model.h"

namespace sesqm {
namespace {

constexpr std::string_view kQplibComments = "!%#";

bool is_qplib_type(const std::string& type) {
  const auto among = [](std::string_view letters, char letter) {
    return letters.find(letter) != std::string_view::npos;
  };
  return type.size() == 3 && among("LDCQ", type[0]) && among("CBMIG", type[1]) &&
         among("NBLDCQ", type[2]);
}

class QplibParser {
 public:
  explicit QplibParser(TextReader& text) : text_(text) { model_.source = text.source(); }

  RowModel parse() {
    const std::string type = read_heading();
    const bool has_rows = type[2] != 'N' && type[2] != 'B';
    n_ = text_.count(next_value("the number of variables"), "the number of variables", 1);
    if (has_rows) m_ = read_count("the number of constraints");

    if (type[0] != 'L') read_products("quadratic terms in the objective", false);
    model_.costs = read_vector("linear objective coefficients", n_);
    model_.constant = text_.finite(next_value("the objective constant"), "the objective constant");
    if (has_rows && type[2] != 'L') read_products("quadratic terms in the constraints", true);
    if (has_rows) read_linear_terms();

    const double infinity = text_.number(next_value("the value of infinity"), "infinity");
    if (infinity <= 0) text_.fail("the value of infinity must be positive");
    if (has_rows) read_intervals("sides", m_, infinity, model_.rows);
    read_intervals("bounds", n_, infinity, model_.variables);

    model_.start = read_vector("starting values", n_);
    if (has_rows) read_vector("starting multipliers of constraints", m_);
    read_vector("starting multipliers of bounds", n_);
    model_.variables.names = read_names("variable names", "x", n_);
    // Writers differ on whether a problem without constraints ends with a count of their names.
    if (has_rows) model_.rows.names = read_names("constraint names", "c", m_);
    while (text_.next(kQplibComments)) {
      if (parse_number(value(0, "")).value_or(0) != 0) {
        text_.fail("data follows the last section; is a count too small?");
      }
    }
    model_.warnings = text_.warnings();
    return std::move(model_);
  }

 private:
  std::string read_heading() {
    text_.expect("the problem's name", kQplibComments);
    mirrored_ = upper_case(text_.line()).find("CUTEST") != std::string::npos;
    if (mirrored_) text_.warn("the first line names CUTEst, so off-diagonal entries are mirrored");
    std::string type = upper_case(next_value("the problem's type"));
    if (!is_qplib_type(type)) {
      text_.fail("expected three type letters such as QCL, found " + in_quotes(text_.words()[0]));
    }
    if (type[1] != 'C') {
      text_.fail(fmt::format("integer variables are not supported (type {} has {} variables)", type,
                             type[1] == 'B' || type[1] == 'M' ? "binary" : "integer"));
    }
    const std::string sense = upper_case(next_value("the objective's sense"));
    model_.maximize = sense.starts_with("MAX");
    if (!model_.maximize && !sense.starts_with("MIN")) {
      text_.fail("expected minimize or maximize, found " + in_quotes(text_.words()[0]));
    }
    return type;
  }

  /// A comment may follow a value without a blank.
  std::string_view value(size_t position, std::string_view what) const {
    const std::string_view word = text_.word(position, what);
    return word.substr(0, word.find_first_of("#!", 1));
  }

  std::string_view next_value(std::string_view what) {
    text_.expect(what, kQplibComments);
    return value(0, what);
  }

  Index read_count(const std::string& what) { return text_.count(next_value(what), what); }

  Index index(size_t position, std::string_view what, Index size) const {
    return text_.whole(value(position, what), what, 1, size) - 1;
  }

  double coefficient(size_t position) const {
    return text_.finite(value(position, "a coefficient"), "a coefficient");
  }

  /// A count, and then that many lines.
  template <class ReadLine>
  void read_list(const std::string& what, ReadLine read_line) {
    const std::string last = "the last of the " + what;
    for (Index left = read_count("the number of " + what); left > 0; --left) {
      text_.expect(last, kQplibComments);
      read_line();
    }
  }

  void read_products(const std::string& what, bool in_rows) {
    read_list(what, [&] {
      const size_t at = in_rows ? 1 : 0;
      const Index row = in_rows ? index(0, "a constraint's index", m_) : ProductTerm::kObjective;
      const Index i = index(at, "a variable's index", n_);
      const Index j = index(at + 1, "a variable's index", n_);
      model_.products.push_back({row, i, j, coefficient(at + 2) * (mirrored_ && i != j ? 1 : 0.5)});
    });
  }

  void read_linear_terms() {
    read_list("linear terms in the constraints", [&] {
      model_.linear.push_back({index(0, "a constraint's index", m_),
                               index(1, "a variable's index", n_), coefficient(2)});
    });
  }

  /// A default, then the exceptions. Only bounds and sides, which pass `infinity`, may be infinite.
  std::vector<double> read_vector(const std::string& what, Index size, double infinity = 0) {
    const std::string one = "one of the " + what;
    const auto convert = [&](std::string_view word) {
      return infinity > 0 ? as_bound(text_.number(word, one), infinity) : text_.finite(word, one);
    };
    std::vector<double> values(size, convert(next_value("the default of the " + what)));
    read_list("non-default " + what, [&] {
      const Index i = index(0, "an index", size);
      values[i] = convert(value(1, one));
    });
    return values;
  }

  void read_intervals(const std::string& what, Index size, double infinity, NamedIntervals& into) {
    into.lower = read_vector("lower " + what, size, std::min(infinity, 1e20));
    into.upper = read_vector("upper " + what, size, std::min(infinity, 1e20));
  }

  std::vector<std::string> read_names(const std::string& what, const char* prefix, Index size) {
    std::vector<std::string> names(size);
    for (Index i = 0; i < size; ++i) names[i] = prefix + std::to_string(i + 1);
    read_list(what, [&] {
      const Index i = index(0, "an index", size);
      names[i] = text_.word(1, "a name");
    });
    std::unordered_set<std::string> taken;
    for (Index i = 0; i < size; ++i) {
      while (!taken.insert(names[i]).second) {
        text_.warn("repeated " + what + " get their index appended", names[i]);
        names[i] += fmt::format("#{}", i + 1);
      }
    }
    return names;
  }

  TextReader& text_;
  RowModel model_;
  Index n_ = 0;
  Index m_ = 0;
  bool mirrored_ = false;
};

}  // namespace

Problem parse_qplib(const std::string& source, std::string bytes) {
  TextReader text(source, std::move(bytes));
  return quadratic_problem(QplibParser(text).parse());
}

bool looks_like_qplib(TextReader& start) {
  const bool has_name = start.next(kQplibComments);
  return has_name && start.next(kQplibComments) && is_qplib_type(upper_case(start.words()[0]));
}

}  // namespace sesqm
