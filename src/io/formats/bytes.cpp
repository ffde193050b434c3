#include "io/formats/bytes.h"

#include <fmt/format.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>

#include "sesqm/error.h"

namespace sesqm {

std::string read_bytes(const std::string& path, size_t limit) {
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rb"), gzclose);
  if (!file) throw InputError(fmt::format("{}: cannot open: {}", path, std::strerror(errno)));
  std::string bytes;
  while (bytes.size() < limit) {
    const size_t held = bytes.size();
    const size_t wanted = std::min<size_t>(limit - held, 1 << 16);
    bytes.resize(held + wanted);
    const int got = gzread(file.get(), bytes.data() + held, wanted);
    int fault = Z_OK;
    gzerror(file.get(), &fault);
    if (fault == Z_ERRNO) {
      throw InputError(fmt::format("{}: cannot read: {}", path, std::strerror(errno)));
    }
    if (fault != Z_OK) throw InputError(path + ": the gzip stream is damaged or cut short");
    bytes.resize(held + got);
    if (got == 0) break;
  }
  return bytes;
}

ScratchCopy::ScratchCopy(std::string_view bytes, const std::string& extension) {
  const char* chosen = std::getenv("TMPDIR");
  const std::string folder = chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
  path_ = folder + "/sesqm-XXXXXX" + extension;
  const int descriptor = mkstemps(path_.data(), static_cast<int>(extension.size()));
  while (descriptor >= 0 && !bytes.empty()) {
    const ssize_t written = write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) break;
    bytes.remove_prefix(std::max<ssize_t>(written, 0));
  }
  if (descriptor >= 0 && close(descriptor) == 0 && bytes.empty()) return;
  const std::string cause = std::strerror(errno);
  if (descriptor >= 0) std::remove(path_.c_str());
  throw Error(fmt::format("{}: cannot write a temporary file: {}; set TMPDIR", folder, cause));
}

ScratchCopy::~ScratchCopy() { std::remove(path_.c_str()); }

}  // namespace sesqm
