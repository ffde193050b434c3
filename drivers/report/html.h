// Text, numbers and tables as HTML.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

namespace sesqm::report {

/// Any bytes as text that is safe in an element or a quoted attribute. Invalid UTF-8, control
/// characters and marks that reverse the direction of writing become U+FFFD.
std::string escape(std::string_view text);

std::string number(double value, int digits = 3);
/// "12,345".
std::string grouped(std::int64_t count);
/// "1 row", "12,345 rows".
std::string counted(std::int64_t count, std::string_view noun);
std::string duration(double seconds);

/// A thin bar, filled to `share` of its length.
std::string share_bar(double share, std::string_view colour);

/// Headings and cells are HTML. A heading that starts with '>' aligns its column to the right.
class Table {
 public:
  Table(std::initializer_list<std::string_view> headings);
  void add(const std::vector<std::string>& cells);
  std::string html() const;

 private:
  std::vector<std::string_view> alignments_;
  std::string head_;
  std::string body_;
};

}  // namespace sesqm::report
