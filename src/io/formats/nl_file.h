// The AMPL solver library trusts its input: on a faulty file it prints, exits or crashes. So the
// file is checked here first, and the library gets a clean copy of its functions.
#pragma once

#include <string>
#include <vector>

#include "io/formats/row_model.h"
#include "io/formats/text_reader.h"

namespace sesqm {

struct NlFile {
  RowModel model{};               ///< bounds, sides, start and names; no coefficients
  std::string functions{};        ///< a text .nl file with the objectives and the rows' bodies
  std::vector<double> options{};  ///< the numbers of the first line, which a .sol file repeats
};

/// Takes text and binary files. Names are AMPL's generic ones, _svar[1] and _scon[1].
NlFile parse_nl(const std::string& source, std::string bytes);
bool looks_like_nl(TextReader& start);

}  // namespace sesqm
