#include "io/formats/nl_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <set>
#include <utility>

#include "io/formats/nl_expression.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

constexpr Index kLargestNlCount = 2'000'000'000;

struct NlHeader {
  std::vector<double> options{};
  Index variables = 0;
  Index rows = 0;
  Index objectives = 0;
  Index row_entries = 0;
  Index objective_entries = 0;
  Index shared = 0;    ///< defined variables that several functions use
  Index in_a_row = 0;  ///< those that one row uses
  Index in_an_objective = 0;

  Index defined() const { return shared + in_a_row + in_an_objective; }
};

Words nl_header_words(TextReader& text) {
  text.expect("the end of the header", "#");
  return split_words(text.line().substr(0, text.line().find('#')));
}

/// The counts on the next line, padded with zeros. None can exceed `most`.
std::vector<Index> nl_header_counts(TextReader& text, size_t needed, Index most) {
  std::vector<Index> counts;
  for (const std::string_view word : nl_header_words(text)) {
    counts.push_back(text.whole(word, "a count in the header", 0, most));
  }
  if (counts.size() < needed) text.fail(fmt::format("expected {} counts in the header", needed));
  counts.resize(6, 0);
  return counts;
}

std::vector<double> nl_options(TextReader& text) {
  Words words = nl_header_words(text);
  if (std::string_view("gGbBzZ").find(words[0][0]) == std::string_view::npos) {
    text.fail("an .nl file starts with g (text) or b (binary), not " + in_quotes(words[0]));
  }
  words[0].remove_prefix(1);
  std::vector<double> options = {0};
  if (!words[0].empty()) options[0] = text.whole(words[0], "the number of options", 0, 9);
  for (size_t i = 1; i < words.size() && parse_number(words[i]); ++i) {
    options.push_back(text.finite(words[i], "an option"));
  }
  return options;
}

NlHeader read_nl_header(TextReader& text, Index bytes, bool binary) {
  NlHeader header{.options = nl_options(text)};
  const auto refuse = [&](Index count, std::string_view what) {
    if (count > 0) text.fail(fmt::format("{} are not supported (the file has {})", what, count));
  };
  const Index most = std::clamp<Index>(bytes, 100'000, kLargestNlCount);
  std::vector<Index> counts = nl_header_counts(text, 3, most);
  header.variables = counts[0];
  header.rows = counts[1];
  header.objectives = counts[2];
  if (header.variables == 0) text.fail("the problem has no variables");
  refuse(counts[5], "logical constraints");
  counts = nl_header_counts(text, 2, most);
  refuse(counts[2] + counts[3], "complementarity constraints");
  nl_header_counts(text, 2, most);  // network rows, which are rows like any other
  nl_header_counts(text, 3, most);  // nonlinear variables
  counts = nl_header_counts(text, 2, most);
  refuse(counts[1], "imported functions");
  const Index own_arithmetic = std::endian::native == std::endian::little ? 1 : 2;
  if (binary && counts[2] != 0 && counts[2] != own_arithmetic) {
    text.fail("the numbers are in another machine's binary format; write the file as text");
  }
  counts = nl_header_counts(text, 5, most);
  refuse(std::reduce(counts.begin(), counts.end()), "integer variables");
  counts = nl_header_counts(text, 2, most);
  header.row_entries = counts[0];
  header.objective_entries = counts[1];
  nl_header_counts(text, 2, kLargestNlCount);  // lengths of names
  counts = nl_header_counts(text, 5, most);
  header.shared = counts[0] + counts[1] + counts[2];
  header.in_a_row = counts[3];
  header.in_an_objective = counts[4];
  return header;
}

/// Calls everything nonlinear, which is always safe, so that the library relies on no count that
/// has not been checked.
std::string clean_nl_header(const NlHeader& h) {
  return fmt::format(
      "g3 1 1 0\n {0} {1} {2} 0 0\n {1} {2}\n 0 0\n {0} {0} {0}\n 0 0 0 0\n 0 0 0 0 0\n"
      " {3} {4}\n 0 0\n {5} 0 0 {6} {7}\n",
      h.variables, h.rows, h.objectives, h.row_entries, h.objective_entries, h.shared, h.in_a_row,
      h.in_an_objective);
}

class NlSegments {
 public:
  NlSegments(NlScanner& in, const NlHeader& header, NlFile& file)
      : in_(in),
        header_(header),
        model_(file.model),
        out_(file.functions),
        expressions_(in, out_, header.variables, header.defined()),
        next_private_(header.variables + header.shared) {}

  void read_all() {
    while (const char key = in_.segment()) read(key);
    if (header_.rows > 0) require('r', 1);
    require('b', 1);
    require('C', header_.rows);
    require('O', header_.objectives);
    require('V', header_.defined());
    if (row_entries_ != header_.row_entries || objective_entries_ != header_.objective_entries) {
      in_.fail(fmt::format(
          "the header counts {} and {} entries in the J and G segments, but the "
          "file has {} and {}; is it cut short?",
          header_.row_entries, header_.objective_entries, row_entries_, objective_entries_));
    }
    if (expressions_.nonsmooth().empty()) return;
    model_.warnings.push_back(fmt::format(
        "{}: the model uses \"{}\", which is not smooth; a solve may stall at a kink or a jump",
        model_.source, expressions_.nonsmooth()));
  }

 private:
  void read(char key) {
    switch (key) {
      case 'V':
        return copy_defined_variable();
      case 'C':
        out_ += fmt::format("C{}\n", once(key, in_.whole("a row's index", 0, header_.rows - 1)));
        return expressions_.copy();
      case 'O':
        return copy_objective();
      case 'k':
        return copy_column_counts();
      case 'J':
        return copy_linear_part(key, header_.rows, row_entries_);
      case 'G':
        return copy_linear_part(key, header_.objectives, objective_entries_);
      case 'r':
        return read_intervals(key, header_.rows, "_scon", model_.rows);
      case 'b':
        return read_intervals(key, header_.variables, "_svar", model_.variables);
      case 'x':
        model_.start = read_start(header_.variables);
        return;
      case 'd':
        read_start(header_.rows);
        return;
      case 'S':
        return read_suffix();
      default:
        in_.fail("expected a segment: one of the letters V, C, O, k, J, G, r, b, x, d, S");
    }
  }

  Index once(char key, Index index = 0) {
    if (!seen_.emplace(key, index).second)
      in_.fail(fmt::format("this {} segment is repeated", key));
    return index;
  }

  void require(char key, Index count) const {
    const Index found = std::distance(seen_.lower_bound({key, 0}), seen_.lower_bound({key + 1, 0}));
    if (found == count) return;
    in_.fail(fmt::format("the file ends with {} of its {} {} segments; is it cut short?", found,
                         count, key));
  }

  void copy_defined_variable() {
    const Index n = header_.variables;
    const Index index =
        once('V', in_.whole("a defined variable's index", n, n + header_.defined() - 1));
    const Index terms = in_.whole("the number of terms", 0, n + header_.defined());
    const Index user = in_.whole("the function that uses it", 0, kLargestNlCount);
    const bool shared = index < n + header_.shared;
    if (shared != (user == 0) || (!shared && index != next_private_++)) {
      in_.fail("this defined variable is not of the kind that the header gives it");
    }
    out_ += fmt::format("V{} {} {}\n", index, terms, user);
    for (Index left = terms; left > 0; --left) {
      in_.item("a linear term");
      const Index variable = expressions_.variable();
      out_ += fmt::format("{} {}\n", variable, in_.finite("a coefficient"));
    }
    expressions_.copy();
    expressions_.define(index);
  }

  void copy_objective() {
    const Index index = once('O', in_.whole("an objective's index", 0, header_.objectives - 1));
    const Index sense = in_.whole("the objective's sense", 0, 1);
    if (index == 0) model_.maximize = sense == 1;
    out_ += fmt::format("O{} {}\n", index, sense);
    expressions_.copy();
  }

  void copy_column_counts() {
    once('k');
    const Index count = header_.variables - 1;
    out_ += fmt::format("k{}\n", in_.whole("the number of column counts", count, count));
    for (Index left = count; left > 0; --left) {
      in_.item("a column count");
      out_ += fmt::format("{}\n", in_.whole("a column count", 0, header_.row_entries));
    }
  }

  void copy_linear_part(char key, Index functions, Index& total) {
    if (key == 'J' && !seen_.contains({'k', 0})) in_.fail("a J segment comes before the k segment");
    const Index index = once(key, in_.whole("a function's index", 0, functions - 1));
    const Index terms = in_.whole("the number of terms", 0, header_.variables);
    total += terms;
    if (terms > 0) out_ += fmt::format("{}{} {}\n", key, index, terms);
    for (Index left = terms; left > 0; --left) {
      in_.item("a linear term");
      const Index variable = in_.whole("a variable's index", 0, header_.variables - 1);
      out_ += fmt::format("{} {}\n", variable, in_.finite("a coefficient"));
    }
  }

  void read_intervals(char key, Index count, std::string_view name, NamedIntervals& into) {
    once(key);
    for (Index i = 1; i <= count; ++i) {
      const char kind = in_.key("the last bound");
      if (kind == '5') in_.fail("complementarity constraints are not supported");
      if (kind < '0' || kind > '4') in_.fail("expected the kind of a bound, from 0 to 4");
      const bool has_lower = kind != '1' && kind != '3';
      const double lower = has_lower ? as_bound(in_.number("a bound")) : -kInfinity;
      double upper = kind == '4' ? lower : kInfinity;
      if (kind <= '1') upper = as_bound(in_.number("a bound"));
      into.add(fmt::format("{}[{}]", name, i), lower, upper);
    }
  }

  std::vector<double> read_start(Index size) {
    std::vector<double> values(size, 0.0);
    for (Index left = in_.whole("the number of starting values", 0, size); left > 0; --left) {
      in_.item("a starting value");
      const Index i = in_.whole("an index", 0, size - 1);
      values[i] = in_.finite("a starting value");
    }
    return values;
  }

  /// Suffixes are hints to a solver, except those that declare special ordered sets.
  void read_suffix() {
    const bool real = (in_.whole("a suffix's kind", 0, 127) & 4) != 0;
    const Index count = in_.whole("the number of values", 0, kLargestNlCount);
    const std::string name = in_.name("a suffix's name");
    if (count > 0 && (name == "sosno" || name == "sos")) {
      in_.fail(fmt::format("special ordered sets (SOS) are not supported (suffix {})", name));
    }
    for (Index left = count; left > 0; --left) {
      in_.item("a suffix's value");
      in_.whole("an index", 0, kLargestNlCount);
      in_.constant(real ? 'n' : 'l');
    }
  }

  NlScanner& in_;
  const NlHeader& header_;
  RowModel& model_;
  std::string& out_;
  NlExpressions expressions_;
  std::set<std::pair<char, Index>> seen_;
  Index next_private_;
  Index row_entries_ = 0;
  Index objective_entries_ = 0;
};

/// A binary file starts with ten lines of text.
size_t nl_header_length(std::string_view bytes) {
  size_t length = 0;
  for (int line = 0; line < 10 && length < bytes.size(); ++line) {
    length = std::min(bytes.find('\n', length), bytes.size() - 1) + 1;
  }
  return length;
}

}  // namespace

NlFile parse_nl(const std::string& source, std::string bytes) {
  const Index size = std::ssize(bytes);
  const std::string first = upper_case(bytes.substr(0, 1));
  const bool binary = first == "B" || first == "Z";
  const size_t body = binary ? nl_header_length(bytes) : 0;
  TextReader text(source, binary ? bytes.substr(0, body) : std::exchange(bytes, {}));
  const NlHeader header = read_nl_header(text, size, binary);
  NlFile file{{.source = source}, clean_nl_header(header), header.options};
  if (header.objectives > 1) {
    file.model.warnings.push_back(
        fmt::format("{}: only the first of {} objectives is used", source, header.objectives));
  }
  NlScanner in = binary ? NlScanner(text, bytes, body, first == "Z") : NlScanner(text);
  NlSegments(in, header, file).read_all();
  return file;
}

bool looks_like_nl(TextReader& start) {
  if (!start.next()) return false;
  const std::string_view first = start.words()[0];
  return first.size() == 2 && std::string_view("gbz").find(first[0]) != std::string_view::npos &&
         parse_number(first.substr(1)) && start.next() && start.words().size() >= 3 &&
         parse_number(start.words()[0]);
}

}  // namespace sesqm
