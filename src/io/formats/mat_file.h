// The variables of a MATLAB file, through libmatio.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/formats/bytes.h"
#include "io/formats/mat_variable.h"

struct _mat_t;

namespace sesqm {

class MatFile {
 public:
  explicit MatFile(const std::string& path);

  const std::vector<std::string>& names() const { return names_; }
  bool has(const std::string& name) const;
  MatVariable read(const std::string& name) const;

 private:
  const std::string& plain_path() const { return unpacked_ ? unpacked_->path() : source_; }

  std::string source_;
  std::optional<ScratchCopy> unpacked_;  // of a gzipped file
  std::shared_ptr<_mat_t> file_;
  std::vector<std::string> names_;
};

}  // namespace sesqm
