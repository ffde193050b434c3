// The bytes of a file, unpacked if it is gzipped.
#pragma once

#include <string>
#include <string_view>

namespace sesqm {

/// At most `limit` bytes from the start. Throws InputError, also if the gzip stream is cut short.
std::string read_bytes(const std::string& path, size_t limit = std::string::npos);

/// Holds bytes under a name, for a library that reads only named files. Removes them when it goes.
class ScratchCopy {
 public:
  ScratchCopy(std::string_view bytes, const std::string& extension);
  ~ScratchCopy();
  ScratchCopy(const ScratchCopy&) = delete;
  ScratchCopy& operator=(const ScratchCopy&) = delete;

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

}  // namespace sesqm
