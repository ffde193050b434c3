#pragma once

#include <string>
#include <vector>

#include "io/formats/nl_scanner.h"

namespace sesqm {

/// Checks the expressions of an .nl file, and writes them again as plain text.
class NlExpressions {
 public:
  /// The defined variables are numbered from `unknowns` up.
  NlExpressions(NlScanner& in, std::string& out, Index unknowns, Index defined);

  /// Copies one whole expression.
  void copy();
  /// Reads the index of an unknown, or of a defined variable that is complete.
  Index variable();
  void define(Index variable) { known_[variable] = true; }
  /// The first operator met that has a kink or a jump, if any.
  std::string_view nonsmooth() const { return nonsmooth_; }

 private:
  /// What a node still needs: operands from the file, and then some text of ours.
  struct Awaited {
    Index operands = 0;
    std::string_view ending{};
  };

  Awaited copy_node();
  Awaited copy_operator();
  void copy_piecewise_linear();

  NlScanner& in_;
  std::string& out_;
  std::vector<bool> known_;
  std::string_view nonsmooth_;
};

}  // namespace sesqm
