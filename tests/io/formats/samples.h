// The sample files, as they are or with changes.
#pragma once

#include <cstdlib>
#include <string>

#include "io/formats/bytes.h"
#include "io/formats/formats.h"

namespace sesqm {

inline std::string format_sample(const std::string& name) {
  const char* source = std::getenv("SESQM_SOURCE_DIR");
  return read_bytes(std::string(source == nullptr ? "." : source) + "/tests/io/formats/samples/" +
                    name);
}

inline Problem read_as_file(const std::string& bytes, const std::string& extension, int rank = 0) {
  const ScratchCopy file(bytes, extension);
  return read_foreign(file.path(), rank).value();
}

}  // namespace sesqm
