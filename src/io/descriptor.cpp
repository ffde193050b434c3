#include "io/descriptor.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

namespace sesqm {
namespace {

/// Repeats `move(done, count)`, a pread or a pwrite, until all bytes are moved.
template <class Move>
int move_all_bytes(size_t size, Move move) {
  constexpr size_t kMostBytes = size_t{1} << 30;
  for (size_t done = 0; done < size;) {
    const ssize_t moved = move(done, std::min(size - done, kMostBytes));
    if (moved == 0) return ENODATA;
    if (moved < 0 && errno != EINTR) return errno;
    done += std::max<ssize_t>(moved, 0);
  }
  return 0;
}

}  // namespace

// O_NONBLOCK, which regular files ignore, keeps a named pipe from blocking the open.
Descriptor::Descriptor(const std::string& path, int flags)
    : number_(::open(path.c_str(), flags | O_CLOEXEC | O_NONBLOCK, 0666)) {
  if (number_ < 0 || ::fstat(number_, &status_) != 0) open_error_ = errno;
}

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

bool Descriptor::was_modified() const {
  struct stat now {};
  return ::fstat(number_, &now) == 0 &&
         (now.st_size != status_.st_size || now.st_mtim.tv_sec != status_.st_mtim.tv_sec ||
          now.st_mtim.tv_nsec != status_.st_mtim.tv_nsec);
}

int Descriptor::read(Index offset, std::span<std::byte> out) const {
  return move_all_bytes(out.size(), [&](size_t done, size_t count) {
    return ::pread(number_, out.data() + done, count, offset + done);
  });
}

int Descriptor::write(Index offset, std::span<const std::byte> bytes) const {
  return move_all_bytes(bytes.size(), [&](size_t done, size_t count) {
    return ::pwrite(number_, bytes.data() + done, count, offset + done);
  });
}

int Descriptor::lock(short type, Index offset, Index length) const {
  struct flock range {};
  range.l_type = type;
  range.l_whence = SEEK_SET;
  range.l_start = offset;
  range.l_len = length;
  return ::fcntl(number_, F_OFD_SETLK, &range) == 0 ? 0 : errno;
}

std::string describe_errno(int error) { return std::generic_category().message(error); }

}  // namespace sesqm
