// SDPA sparse: minimise c'x subject to sum of x_i F_i - F_0 being positive semidefinite.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/formats/entries.h"
#include "io/formats/parsers.h"

namespace sesqm {
namespace {

constexpr std::string_view kSdpaSeparators = " \t\v\f,(){}";
constexpr std::string_view kSdpaComments = "\"*#%";
/// LAPACK counts the entries of a matrix in 32 bits.
constexpr Index kLargestSdpaOrder = 46'340;

/// The entry of F_matrix at a position of a block's lower triangle, or of its diagonal.
struct SdpaEntry {
  Index position = 0;
  Index matrix = 0;
  double value = 0;
  Index line = 0;
  bool transposed = false;
};

struct SdpaBlock {
  Index order = 0;
  bool diagonal = false;
  Index line = 0;
  std::vector<SdpaEntry> entries{};
};

/// Gives `block` the rows sign * (sum of x_i F_i - F_0), from entries whose column is i.
void set_affine_rows(Block& block, Index rows, Index n, std::vector<SparseEntry> entries,
                     double sign) {
  std::vector<SparseEntry> offsets;
  for (SparseEntry& entry : entries) {
    entry = {entry.row, entry.column - 1, sign * entry.value};
    if (entry.column < 0) offsets.push_back(entry);
  }
  std::erase_if(entries, [](const SparseEntry& entry) { return entry.column < 0; });
  if (!entries.empty()) block.linear = to_csr(rows, n, std::move(entries));
  block.constant =
      Array({rows}, [offsets = std::move(offsets)](Index first, std::span<double> out) {
        std::ranges::fill(out, 0.0);
        auto entry = std::ranges::lower_bound(offsets, first, {}, &SparseEntry::row);
        for (; entry != offsets.end() && entry->row < first + std::ssize(out); ++entry) {
          out[entry->row - first] = 0 - entry->value;
        }
      });
}

class SdpaParser {
 public:
  explicit SdpaParser(TextReader& text) : text_(text) {}

  Problem parse() {
    n_ = text_.count(read_values(1, "the number of variables")[0], "the number of variables", 1);
    const Index count =
        text_.count(read_values(1, "the number of blocks")[0], "the block count", 1);
    read_values(count, "the block sizes", [&](std::string_view word) { add_block(word); });
    std::vector<double> costs;
    read_values(n_, "the objective's coefficients", [&](std::string_view word) {
      costs.push_back(text_.finite(word, "a coefficient of the objective"));
    });
    Index last_matrix = 0;
    while (next_line()) last_matrix = std::max(last_matrix, read_entry());
    // The format has no end mark, so this is the only sign of a file that was cut at a line's end.
    if (last_matrix < n_) {
      text_.fail(fmt::format("the file ends before any entry of matrix {}; is it cut short?", n_));
    }
    Problem problem{.variables = n_, .constraints = constraints(), .source = text_.source()};
    problem.objective.linear = to_array(std::move(costs));
    problem.warnings = text_.warnings();
    return problem;
  }

 private:
  /// Some writers put more constraints into comments, where they must not be lost.
  bool next_line() {
    while (text_.next()) {
      const std::string_view first = text_.words()[0];
      if (kSdpaComments.find(first[0]) == std::string_view::npos) return true;
      if (text_.words().size() > 1) continue;
      const std::string mark = upper_case(first);
      if (mark == "*INTEGER" || mark == "*INTEGER*") {
        text_.fail("integer variables are not supported (section *INTEGER)");
      }
      if (mark == "*RANK1") text_.fail("rank-one constraints are not supported (section *RANK1)");
    }
    return false;
  }

  /// Reads values that may run over several lines; text may follow the last of them.
  Words read_values(Index count, std::string_view what,
                    const std::function<void(std::string_view)>& take = nullptr) {
    Words values;
    while (std::ssize(values) < count) {
      if (!next_line()) text_.expect(what);
      for (const std::string_view word : split_words(text_.line(), " \t\v\f,(){}=")) {
        if (std::ssize(values) == count) {
          if (!parse_number(word)) break;
          text_.fail(fmt::format("expected {} for {}, but the line has more", count, what));
        }
        values.push_back(word);
        if (take) take(word);
      }
    }
    return values;
  }

  void add_block(std::string_view word) {
    const bool diagonal = word.starts_with('-');
    const Index order = text_.count(word.substr(diagonal ? 1 : 0), "a block's size", 1);
    total_order_ = text_.count(std::to_string(total_order_ + order), "the sum of the block sizes");
    blocks_.push_back({order, diagonal || order == 1, text_.line_number()});
  }

  /// Returns the number of the entry's matrix.
  Index read_entry() {
    const Words words = split_words(text_.line(), kSdpaSeparators);
    if (words.size() < 5 || (words.size() > 5 && parse_number(words[5]))) {
      text_.fail("expected the five numbers matrix, block, row, column and value, found " +
                 in_quotes(without_blanks(text_.line())));
    }
    const Index matrix = text_.whole(words[0], "the matrix", 0, n_);
    SdpaBlock& block = blocks_[text_.whole(words[1], "the block", 1, std::ssize(blocks_)) - 1];
    const Index i = text_.whole(words[2], "the row", 1, block.order) - 1;
    const Index j = text_.whole(words[3], "the column", 1, block.order) - 1;
    if (block.diagonal && i != j) text_.fail("an entry lies off the diagonal of a diagonal block");
    block.entries.push_back({block.diagonal ? i : place_in_triangle(i, j), matrix,
                             text_.finite(words[4], "the value"), text_.line_number(), i > j});
    return matrix;
  }

  /// Appends a block's entries by row. An entry and its equal mirror image count once.
  void append_entries(SdpaBlock& block, Index first_row, std::vector<SparseEntry>& entries) const {
    const auto place = [](const SdpaEntry& e) { return std::pair(e.position, e.matrix); };
    std::ranges::stable_sort(block.entries, {}, place);
    const SdpaEntry* last = nullptr;
    for (const SdpaEntry& entry : block.entries) {
      if (last == nullptr || place(*last) != place(entry)) {
        entries.push_back({first_row + entry.position, entry.matrix, entry.value});
      } else if (last->transposed == entry.transposed || last->value != entry.value) {
        text_.fail_at(entry.line, fmt::format("line {} has already given this entry", last->line));
      }
      last = &entry;
    }
  }

  std::vector<Block> constraints() {
    std::vector<Block> result;
    Block scalars{.name = "diagonal"};
    std::vector<SparseEntry> scalar_entries;
    const size_t digits = std::to_string(blocks_.size()).size();
    for (size_t b = 0; b < blocks_.size(); ++b) {
      SdpaBlock& block = blocks_[b];
      const std::string name = fmt::format("block{:0{}}", b + 1, digits);
      if (block.diagonal) {
        append_entries(block, std::ssize(scalars.row_names), scalar_entries);
        for (Index i = 1; i <= block.order; ++i) {
          scalars.row_names.push_back(fmt::format("{}[{}]", name, i));
        }
        continue;
      }
      std::vector<SparseEntry> entries;
      append_entries(block, 0, entries);
      const bool is_sparse = is_large_and_sparse(block.order, entries);
      if (block.order > kLargestSdpaOrder && (!is_sparse || std::ssize(entries) < block.order)) {
        text_.fail_at(block.line, fmt::format("a matrix of order {} is too large; the most is {}, "
                                              "unless it is sparse with an entry for each row",
                                              block.order, kLargestSdpaOrder));
      }
      result.push_back({.name = name, .set = {.kind = "semidefinite"}});
      const Index rows = is_sparse ? list_entries(block.order, entries, result.back().set)
                                   : place_in_triangle(block.order, 0);
      set_affine_rows(result.back(), rows, n_, std::move(entries), 1);
    }
    if (!scalars.row_names.empty()) {
      set_affine_rows(scalars, std::ssize(scalars.row_names), n_, std::move(scalar_entries), -1);
      result.push_back(std::move(scalars));
    }
    return result;
  }

  TextReader& text_;
  Index n_ = 0;
  Index total_order_ = 0;
  std::vector<SdpaBlock> blocks_;
};

}  // namespace

Problem parse_sdpa(const std::string& source, std::string bytes) {
  TextReader text(source, std::move(bytes));
  return SdpaParser(text).parse();
}

bool looks_like_sdpa(TextReader& start) {
  for (int line = 0; line < 2; ++line) {
    if (!start.next(kSdpaComments)) return false;
    const Words words = split_words(start.line(), " \t=");
    if (words.empty() || !parse_number(words[0])) return false;
    if (words.size() > 1 && parse_number(words[1])) return false;
  }
  return true;
}

}  // namespace sesqm
